#include "io/text.hpp"

#include <iconv.h>

#include <algorithm>
#include <charconv>
#include <clocale>
#include <cstdlib>
#include <limits>
#include <numeric>

#ifdef __APPLE__
#include <xlocale.h>
#endif

#include "core/common.hpp"
#include "core/refuse.hpp"

namespace modal::detail {
namespace {

using namespace std::string_view_literals;

bool starts_with(std::string_view text, std::string_view start) { return text.substr(0, start.size()) == start; }

/// The wide encoding that a byte-order mark shows, or else the zero bytes of a first ASCII character.
const char* wide_encoding(std::string_view bytes) {
  if (starts_with(bytes, "\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (starts_with(bytes, "\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (starts_with(bytes, "\xFF\xFE")) return "UTF-16LE";
  if (starts_with(bytes, "\xFE\xFF")) return "UTF-16BE";
  if (bytes.size() < 2 || (bytes[0] == '\0') == (bytes[1] == '\0')) return nullptr;
  return bytes[0] == '\0' ? "UTF-16BE" : "UTF-16LE";
}

std::string to_utf8(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    refuse("is {}, which this system cannot convert; save it as UTF-8", encoding);
  std::string source(bytes);
  std::string result(2 * bytes.size(), '\0');
  char* from = source.data();
  char* to = result.data();
  std::size_t unread = source.size();
  std::size_t room = result.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  if (unread > 0) refuse("is not valid {} text at byte {}", encoding, source.size() - unread);
  result.resize(result.size() - room);
  return result;
}

Index edit_distance(const std::string& a, const std::string& b) {
  std::vector<Index> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    Index diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      diagonal = std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter != b[j - 1])}));
    }
  }
  return row.back();
}

/// A key that is only in the wrong section is nearer than an abbreviation, and that than any misspelling.
std::pair<int, Index> remoteness(const std::string& word, const std::string& candidate) {
  const std::string mine = lower_case(word.substr(0, 100));
  const std::string other = lower_case(candidate);
  const auto last_part = [](const std::string& key) { return key.substr(key.rfind('.') + 1); };
  const bool abbreviates = mine.size() >= 3 && starts_with(other, mine);
  return {last_part(other) == last_part(mine) ? 0 : abbreviates ? 1 : 2, edit_distance(mine, other)};
}

}  // namespace

std::string decode_text(std::string_view bytes) {
  std::string converted;
  if (const char* encoding = wide_encoding(bytes)) bytes = converted = to_utf8(bytes, encoding);
  if (bytes.find('\0') != std::string_view::npos) refuse("is not a text file");
  constexpr std::pair<std::string_view, std::string_view> replacements[] = {
      {"\r\r\n", "\n"},      {"\r\n", "\n"},        {"\r", "\n"},         {"\xEF\xBB\xBF", ""}, {"\xC2\xA0", " "},
      {"\xE2\x80\xAF", " "}, {"\xE2\x88\x92", "-"}, {"\xE2\x80\x8B", ""}, {"\x1A", ""}};
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    std::pair<std::string_view, std::string_view> step{bytes.substr(0, 1), bytes.substr(0, 1)};
    if (bytes.front() < ' ' || bytes.front() > '~') {
      const auto* match = std::find_if(std::begin(replacements), std::end(replacements),
                                       [&](const auto& candidate) { return starts_with(bytes, candidate.first); });
      if (match != std::end(replacements)) step = *match;
    }
    text += step.second;
    bytes.remove_prefix(step.first.size());
  }
  return text;
}

std::optional<double> parse_number(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  std::string plain(text);
  if (const std::size_t d = plain.find_first_of("dD"); d != std::string::npos) plain[d] = 'e';
  // Fortran drops the letter before an exponent of three digits.
  if (const std::size_t size = plain.size(); size > 5 && (plain[size - 4] == '-' || plain[size - 4] == '+') &&
                                             plain.find('.') < size - 4 &&
                                             plain.find_first_of("eE") == std::string::npos) {
    plain.insert(size - 4, "e");
  }
  double value = 0;
#ifdef __cpp_lib_to_chars
  const char* end = plain.data() + plain.size();
  const auto [stop, error] = std::from_chars(plain.data(), end, value);
  if (stop != end || error == std::errc::invalid_argument) return std::nullopt;
  if (error != std::errc::result_out_of_range) return value;
  return plain.find('-', 1) != std::string::npos ? 0 : std::numeric_limits<double>::infinity();
#else
  // Apple's C++ library has no from_chars of doubles. This function would also take spaces, a plus and hexadecimals.
  static const locale_t c_locale = newlocale(LC_ALL_MASK, "C", nullptr);
  if (plain.empty() || plain[0] == '+' || plain.find_first_of(" \t\n\r\f\vxX") != std::string::npos)
    return std::nullopt;
  char* stop = nullptr;
  value = strtod_l(plain.c_str(), &stop, c_locale);
  return stop == plain.data() + plain.size() ? std::optional(value) : std::nullopt;
#endif
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view space = " \t\n\f\v";
  text.remove_prefix(std::min(text.find_first_not_of(space), text.size()));
  return text.substr(0, text.find_last_not_of(space) + 1);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::string replace_all(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (std::size_t at = 0; (at = text.find(from)) != std::string_view::npos; text.remove_prefix(at + from.size())) {
    result.append(text.substr(0, at)).append(to);
  }
  return result.append(text);
}

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> pieces;
  for (std::size_t end = 0; end != std::string_view::npos; text.remove_prefix(std::min(end + 1, text.size()))) {
    end = text.find_first_of(separators);
    pieces.push_back(text.substr(0, end));
  }
  return pieces;
}

std::string quoted_excerpt(std::string_view text) {
  constexpr std::size_t longest = 60;
  std::string excerpt(text.substr(0, longest));
  std::replace_if(
      excerpt.begin(), excerpt.end(), [](char letter) { return letter < ' ' || letter > '~'; }, '?');
  return "'" + excerpt + (text.size() > longest ? "...'" : "'");
}

std::string suggestion(const std::string& word, const Names& candidates, const char* phrase) {
  const std::string best = *std::min_element(candidates.begin(), candidates.end(), [&](const auto& a, const auto& b) {
    return remoteness(word, a) < remoteness(word, b);
  });
  const auto [kind, edits] = remoteness(word, best);
  return kind < 2 || 2 * edits <= length(word) ? fmt::format("; {} '{}'", phrase, best) : "";
}

}  // namespace modal::detail
