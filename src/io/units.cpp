#include "io/units.hpp"

#include <algorithm>

#include "core/common.hpp"

namespace modal::detail {
namespace {

bool is_letter(char c) { return c >= 'a' && c <= 'z'; }
bool is_digit(char c) { return c >= '0' && c <= '9'; }

}  // namespace

std::string respelt(std::string_view written) {
  using Spellings = std::initializer_list<std::pair<std::string_view, std::string_view>>;
  const Spellings letters{{"\xC2\xB5", "u"},  {"\xCE\xBC", "u"},    {"\xC2\xB2", "2"},   {"\xE2\x84\x93", "l"},
                          {"\xCF\x80", "pi"}, {"\xCE\xB6", "zeta"}, {"\xCE\xA6", "phi"}, {"\xCF\x86", "phi"},
                          {"\xB5", "u"},      {"\xB2", "2"}};
  const Spellings markup{{"\\mathrm", ""}, {"\\rm", ""}, {"\\", ""},  {"$", ""},
                         {"{", ""},        {"}", ""},    {"**", "^"}, {"*", " "}};
  const Spellings units{{"kelvin", "k"}, {"thermodynamic", ""}, {"thermo", ""}, {"k_cmb", "k"}, {"kcmb", "k"},
                        {"k cmb", "k"},  {"micro", "u"},        {"milli", "m"}, {"muk", "uk"},  {"mu k", "uk"},
                        {"mu_k", "uk"},  {"u k", "uk"},         {"u-k", "uk"}};
  const Spellings powers{{"k]^", "k^"}, {"k)^", "k^"}, {"k squared", "k2"}, {"arcmin)^2", "arcmin2"},
                         {"^2", "2"},   {"^", " "}};
  std::string text = lower_case(written);
  for (const Spellings& spellings : {letters, markup, units, powers}) {
    for (const auto& [from, to] : spellings) text = replace_all(text, from, to);
  }
  // ell becomes l on its own, and after the one letter of a symbol such as Nell.
  for (std::size_t at = 0; (at = text.find("ell", at)) != std::string::npos; ++at) {
    if (at < 2 || !is_letter(text[at - 2]) || !is_letter(text[at - 1])) text.erase(at, 2);
  }
  return text;
}

Names words_in(const std::string& text) {
  Names words{""};
  for (const char c : text) {
    if (is_letter(c) || is_digit(c)) {
      words.back() += c;
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

double to_dimensionless(TemperatureUnit unit, double t_cmb) {
  const double in_kelvin[] = {1, 1e-3, 1e-6, t_cmb};
  return in_kelvin[static_cast<int>(unit)] / t_cmb;
}

StatedUnit unit_in(std::string_view written) {
  const std::string text = respelt(written);
  const std::string tight = replace_all(replace_all(replace_all(text, " ", ""), "(", ""), ")", "");
  Names words = words_in(replace_all(replace_all(text, "k -2", "k2"), "k-2", "k2"));
  words.erase(std::remove(words.begin(), words.end(), "cmb"), words.end());
  const auto has = [&](const std::string& word) { return std::count(words.begin(), words.end(), word) > 0; };
  const auto holds = [&](const char* piece) { return tight.find(piece) != std::string::npos; };
  // The m of "milli K" is a word of its own.
  if (words.size() == 2 && words[0] == "m") words = {"m" + words[1]};

  StatedUnit unit;
  unit.is_times_arcmin = has("arcmin2");
  unit.is_not_thermodynamic = holds("jy") || holds("rj") || holds("antenna") || holds("compton") || tight == "y" ||
                              holds("[y]") || holds("y_sz") || holds("yphi");
  const bool is_inverse = holds("k-2") || tight.rfind("1/", 0) == 0;
  unit.stands_alone = length(words) == (has("1") ? 2 : 1);
  const Names symbols{"k", "mk", "uk"};
  for (const std::string power : {"2", ""}) {
    for (Index n = length(symbols) - 1; n >= 0; --n) {
      if (!has(symbols[n] + power)) continue;
      unit.temperature = static_cast<TemperatureUnit>(n);
      unit.power = power.empty() && !unit.is_times_arcmin ? 1 : is_inverse ? -2 : 2;
      return unit;
    }
    if (has("dimensionless") || has("unitless")) {
      unit.temperature = TemperatureUnit::dimensionless;
      return unit;
    }
  }
  return unit;
}

}  // namespace modal::detail
