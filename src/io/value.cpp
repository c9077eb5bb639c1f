#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "io/text.hpp"
#include "io/yaml.hpp"

namespace modal::detail {

void Value::reject(const std::string& cause) const { refuse("{}: {}: {}", place, key, cause); }

bool Value::is_number() const { return kind == Kind::scalar && parse_number(trimmed(text)).has_value(); }

const std::string& Value::scalar() const {
  if (kind != Kind::scalar) reject(is_null() ? "has no value" : "must be one value, not a list or a map");
  return text;
}

double Value::number(double least, double most) const {
  const std::optional<double> value = parse_number(trimmed(scalar()));
  if (!value || !std::isfinite(*value)) {
    const bool has_comma = text.find(',') != std::string::npos;
    reject(quoted_excerpt(text) + " is not a finite number" +
           (has_comma ? "; write a decimal point and no thousands separator" : ""));
  }
  if (*value < least || *value > most) reject(fmt::format("{} is outside the range {:g} to {:g}", text, least, most));
  return *value;
}

Index Value::integer(Index least, Index most) const {
  const double value = number(static_cast<double>(least), static_cast<double>(most));
  if (value != std::round(value)) reject(text + " is not a whole number");
  return static_cast<Index>(value);
}

bool Value::flag() const { return choice({"false", "true", "no", "yes", "off", "on"}) % 2 == 1; }

Index Value::choice(const Names& choices) const {
  const std::string word = lower_case(trimmed(scalar()));
  const auto found =
      std::find_if(choices.begin(), choices.end(), [&](const auto& other) { return lower_case(other) == word; });
  if (found == choices.end()) {
    reject(fmt::format("{} is not one of {}{}", quoted_excerpt(text), fmt::join(choices, ", "),
                       suggestion(word, choices)));
  }
  return found - choices.begin();
}

std::vector<Value> Value::list() const { return kind == Kind::list || is_null() ? items : std::vector<Value>{*this}; }

const Value* Value::find(const std::string& entry) const {
  const auto found = std::find_if(items.begin(), items.end(), [&](const Value& item) { return item.name == entry; });
  return found == items.end() ? nullptr : &*found;
}

void Value::allow_only(const Names& entries) const {
  for (const Value& item : items) {
    if (std::count(entries.begin(), entries.end(), item.name) > 0) continue;
    item.reject(fmt::format("is not one of the keys {}{}", fmt::join(entries, ", "), suggestion(item.name, entries)));
  }
}

bool equivalent(const Value& a, const Value& b) {
  if (a.is_number() && b.is_number()) return parse_number(trimmed(a.text)) == parse_number(trimmed(b.text));
  if (a.kind == Value::Kind::scalar && b.kind == Value::Kind::scalar) return lower_case(a.text) == lower_case(b.text);
  if (a.kind == Value::Kind::map || b.kind == Value::Kind::map) return to_yaml(a) == to_yaml(b);
  const std::vector<Value> left = a.list();
  const std::vector<Value> right = b.list();
  return std::equal(left.begin(), left.end(), right.begin(), right.end(), equivalent);
}

}  // namespace modal::detail
