#include "io/yaml.hpp"

#include <fmt/format.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <sstream>

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "io/text.hpp"

namespace modal::detail {
namespace {

/// YAML forbids tabs in indentation. Where nothing else indents, their meaning is clear all the same.
std::string without_tabs(const std::string& text, const std::string& source) {
  Index line = 0;
  Index first_with_tab = 0;
  bool has_spaces = false;
  for (const std::string_view content : split(text, "\n")) {
    ++line;
    const std::size_t start = content.find_first_not_of(" \t");
    if (start == std::string_view::npos || content[start] == '#') continue;
    if (first_with_tab == 0 && content.find('\t') < start) first_with_tab = line;
    has_spaces = has_spaces || content.find(' ') < start;
  }
  const bool is_json = trimmed(text).substr(0, 1) == "{";
  if (first_with_tab > 0 && has_spaces && !is_json) {
    refuse("{}:{}: the file is indented with both tabs and spaces; use one of them", source, first_with_tab);
  }
  std::string result;
  for (const char letter : text) result.append(letter == '\t' ? 2 : 1, letter == '\t' ? ' ' : letter);
  return result;
}

/// Builds Values from the parser's events, so that limits apply before anything large is made.
class Builder final : public YAML::EventHandler {
 public:
  Builder(const std::string& source, const std::string& key, bool with_lines)
      : source_(source), with_lines_(with_lines) {
    root_.key = key;
    root_.place = source;
  }

  std::string place(const YAML::Mark& mark) const {
    return with_lines_ && !mark.is_null() ? fmt::format("{}:{}", source_, mark.line + 1) : source_;
  }

  Value& root() { return root_; }

  void OnDocumentStart(const YAML::Mark& mark) override {
    if (++documents_ > 2) refuse("{}: text goes on after the end of the input", place(mark));
  }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override { add(start(Value::Kind::null, mark), anchor); }

  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& text) override {
    Value value = start(Value::Kind::scalar, mark);
    value.text = text;
    add(std::move(value), anchor);
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) refuse("{}: an alias stands inside its own anchor", place(mark));
    count(found->second, length(open_), place(mark));
    add(found->second, YAML::NullAnchor);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open_.push_back({start(Value::Kind::list, mark), anchor, {}, {}});
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open_.push_back({start(Value::Kind::map, mark), anchor, {}, {}});
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override { close(); }

 private:
  struct Open {
    Value value;
    YAML::anchor_t anchor;
    std::optional<Value> pending_key;
    std::set<std::string> keys;
  };

  void count(const Value& value, Index depth, const std::string& where) {
    if (depth > limits::yaml_depth) refuse("{}: nested more than {} deep", where, limits::yaml_depth);
    values_ += 1 + length(value.text) / 256;
    if (values_ > limits::yaml_values)
      refuse("{}: more than {} values, with aliases expanded", where, limits::yaml_values);
    for (const Value& item : value.items) count(item, depth + 1, where);
  }

  Value start(Value::Kind kind, const YAML::Mark& mark) {
    Value value;
    value.kind = kind;
    value.place = place(mark);
    count(value, length(open_), value.place);
    return value;
  }

  void close() {
    Open last = std::move(open_.back());
    open_.pop_back();
    add(std::move(last.value), last.anchor);
  }

  void add(Value value, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) anchors_[anchor] = value;
    if (open_.empty()) {
      if (value.is_null()) return;
      if (!root_.is_null()) refuse("{}: a second document starts here; the input is one", value.place);
      value.key = root_.key;
      root_ = std::move(value);
      return;
    }
    Open& parent = open_.back();
    if (parent.value.kind == Value::Kind::map && !parent.pending_key) {
      if (value.kind != Value::Kind::scalar || value.text.size() > 200) refuse("{}: a key must be a word", value.place);
      if (!parent.keys.insert(value.text).second)
        refuse("{}: the key {} is repeated", value.place, quoted_excerpt(value.text));
      parent.pending_key = std::move(value);
      return;
    }
    value.name = parent.pending_key ? parent.pending_key->text : "";
    if (parent.pending_key) value.place = parent.pending_key->place;
    parent.pending_key.reset();
    parent.value.items.push_back(std::move(value));
  }

  const std::string& source_;
  bool with_lines_;
  Value root_;
  std::vector<Open> open_;
  std::map<YAML::anchor_t, Value> anchors_;
  Index values_ = 0;
  Index documents_ = 0;
};

void assign_keys(Value& value) {
  for (Value& item : value.items) {
    item.key = value.key + (value.key.empty() || item.name.empty() ? "" : ".") + item.name;
    assign_keys(item);
  }
}

void emit(YAML::Emitter& out, const Value& value) {
  if (value.kind == Value::Kind::null) out << YAML::Null;
  if (value.kind == Value::Kind::scalar) out << value.text;
  if (value.kind != Value::Kind::list && value.kind != Value::Kind::map) return;
  const bool is_map = value.kind == Value::Kind::map;
  out << YAML::Flow << (is_map ? YAML::BeginMap : YAML::BeginSeq);
  for (const Value& item : value.items) {
    if (is_map) out << YAML::Key << item.name << YAML::Value;
    emit(out, item);
  }
  out << (is_map ? YAML::EndMap : YAML::EndSeq);
}

}  // namespace

Value parse_yaml(std::string_view bytes, const std::string& source, const std::string& key, bool with_lines) {
  std::istringstream stream(without_tabs(located(source, [&] { return decode_text(bytes); }), source));
  Builder builder(source, key, with_lines);
  try {
    YAML::Parser parser(stream);
    while (parser.HandleNextDocument(builder)) {
    }
  } catch (const YAML::Exception& error) {
    refuse("{}: not valid YAML: {}", builder.place(error.mark), quoted_excerpt(error.msg));
  }
  assign_keys(builder.root());
  return std::move(builder.root());
}

std::string to_yaml(const Value& value) {
  YAML::Emitter out;
  emit(out, value);
  return out.c_str();
}

}  // namespace modal::detail
