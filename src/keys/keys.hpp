#pragma once

#include <string>
#include <vector>

#include "io/yaml.hpp"

namespace modal::detail {

/// What a key bears on. That decides where it may be given, and whether a checkpoint or a stored result depends on it.
enum class Scope {
  setup,     ///< makes the tables from a transfer file
  matrices,  ///< bears on the matrices, from a transfer or a tables file
  forecast,  ///< needs a transfer file, but leaves the matrices as they are
  maps,      ///< says how real or simulated skies are observed; a reused result passes it on to new maps
  run        ///< says how to run and what to write
};

/// What the files hold that a key may name. In Python an array can stand for such a file.
enum class Holds { nothing, table, curve, skies, footprint };

struct Key {
  const char* name;
  const char* default_value;  ///< as YAML; empty if there is none, or it depends on other keys
  Scope scope;
  const char* help;
  Holds file = Holds::nothing;
};

/// Every input key.
const std::vector<Key>& all_keys();

inline bool bears_on_matrices(const Key& key) { return key.scope == Scope::setup || key.scope == Scope::matrices; }

/// Returns the key's default value, as if it were written in `file`.
Value default_of(const Key& key, const Path& file);

/// Returns what a file holds that is named by this key, or by its entry `file` or `table`.
Holds file_of(const std::string& key);

/// Returns the list of keys that --help prints.
std::string describe_keys();

}  // namespace modal::detail
