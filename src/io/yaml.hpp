#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/files.hpp"
#include "io/text.hpp"

namespace modal::detail {

/// A piece of YAML that knows where it came from. Its accessors refuse a value of the wrong kind or range with a
/// message that starts with that place and the key.
struct Value {
  enum class Kind { null, scalar, list, map };

  Kind kind = Kind::null;
  std::string text;          ///< of a scalar
  std::vector<Value> items;  ///< of a list or a map
  std::string name;          ///< its key in its parent, if that is a map
  std::string key;           ///< its dotted path
  std::string place;         ///< file:line, or the command line

  [[noreturn]] void reject(const std::string& cause) const;

  bool is_null() const { return kind == Kind::null; }
  bool is_number() const;
  const std::string& scalar() const;
  double number(double least = -1e300, double most = 1e300) const;
  Index integer(Index least, Index most) const;
  bool flag() const;

  /// Which of the choices it is, in any case of letters.
  Index choice(const Names& choices) const;

  /// The items of a list. A scalar or a map stands for a list of one.
  std::vector<Value> list() const;

  /// An entry of a map, or null.
  const Value* find(const std::string& entry) const;

  /// Refuses a map with other keys.
  void allow_only(const Names& entries) const;
};

/// Parses one document. It refuses repeated keys, and nesting or aliases beyond the limits. Messages start with
/// `source`, and with the line if `with_lines`. `key` is the path of the document's root.
Value parse_yaml(std::string_view bytes, const std::string& source, const std::string& key = "",
                 bool with_lines = true);

/// Writes the value as YAML on one line.
std::string to_yaml(const Value& value);

/// Whether two values are equal but for the spelling of numbers and the case of letters.
bool equivalent(const Value& a, const Value& b);

}  // namespace modal::detail
