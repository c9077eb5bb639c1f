#pragma once

// Text and numbers as editors, spreadsheets and Fortran write them.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace modal::detail {

using Names = std::vector<std::string>;

/// UTF-8 with \n line ends, from UTF-8, UTF-16 or UTF-32 with or without a byte-order mark and with any line ends.
/// No-break spaces and the minus sign become their ASCII kin. Bytes of a legacy code page pass through, since they can
/// only stand in comments and titles. Refuses binary data.
std::string decode_text(std::string_view bytes);

/// Takes 1.5, +1.5e-3, 1.5D-03, Fortran's 1.5-100, and nan and inf. It does not depend on the locale.
std::optional<double> parse_number(std::string_view text);

std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);
std::string replace_all(std::string_view text, std::string_view from, std::string_view to);

/// The pieces between any of the separators, empty ones included.
std::vector<std::string_view> split(std::string_view text, std::string_view separators);

/// The text in quotes for a message, cut short and with control characters replaced.
std::string quoted_excerpt(std::string_view text);

/// Returns a hint such as "; the nearest is 'local'", or an empty text if no candidate is like `word`. The nearest
/// candidate is one that the word abbreviates, or else the one that takes the fewest edits to reach.
std::string suggestion(const std::string& word, const Names& candidates, const char* phrase = "the nearest is");

}  // namespace modal::detail
