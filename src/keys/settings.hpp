#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "io/yaml.hpp"
#include "keys/keys.hpp"
#include "readers/names.hpp"

namespace modal::detail {

/// The input file with the command line's overrides, by dotted key. As a run settles defaults and paths it records
/// them here, which makes the resolved input.
class Settings {
 public:
  /// Refuses unknown and repeated keys. Each override is key=value; an empty value restores the default.
  Settings(const Path& file, const std::vector<std::string>& overrides);

  /// Reads settings from YAML text, which messages call `name`. Relative paths start at the working directory.
  static Settings of_text(const std::string& name, const std::string& yaml, const std::vector<std::string>& overrides);

  const Path& file() const { return file_; }

  bool has(const std::string& key) const { return !(*this)[key].is_null(); }

  /// The given value, else the default, else null.
  const Value& operator[](const std::string& key) const { return values_.at(key); }

  /// The value, which becomes `fallback` if it is null.
  const Value& settle(const std::string& key, const std::string& fallback);

  /// The readable file that `value` names. A relative path starts at the input file; one from the command line may
  /// also start at the working directory. `alternatives` says what else than a file the key takes.
  Path input_file(const Value& value, const std::string& alternatives = "");

  /// Whether the file that `value` names exists.
  bool names_a_file(const Value& value) const;

  /// The files of a name, of a pattern with * or with {} for a number, or of a list of those.
  std::vector<Path> input_files_like(const Value& value);

  /// Sets a key whose value follows from other input. An empty text leaves it without a value.
  void derive(const std::string& key, const std::string& text);

  /// Whether maps are read or written.
  bool observes_skies() const;

  /// Records that templates are to be measured from their maps, which is to observe skies even without any data.
  void observe_templates() { observes_templates_ = true; }

  /// Returns all the files that were asked for so far, the input file among them.
  const std::set<Path>& input_files() const { return input_files_; }

  /// Returns the input files that the matrices depend on, in the order of the keys.
  std::vector<Path> matrix_files() const;

  /// Refuses keys of this scope that were set to anything but their default, and leaves them out of `resolved`.
  void exclude(Scope scope, const std::string& reason);

  /// Takes over the keys that a stored result's matrices depend on, and refuses those that were given otherwise.
  /// Files count as the same by their contents, or by their names where the result has no record of those.
  void adopt(const std::string& stored_input, const FileRecord& stored_files, const Path& stored_file);

  /// Returns the digests of the files that the matrices depend on, including the files of an adopted result.
  FileRecord file_record() const;

  /// Whether the key was given a value other than its default.
  bool is_changed(const std::string& key) const;

  /// What was found doubtful so far.
  const Names& warnings() const { return warnings_; }

  /// YAML that repeats the run from any folder.
  std::string resolved() const;

  /// Returns a digest of the keys that the matrices depend on. It leaves out where their files lie.
  std::uint64_t digest() const;

 private:
  Settings(const Path& file, const Value& root, const std::vector<std::string>& overrides);

  void enter(const Value& value, std::set<std::string>& seen);
  Path locate(const Value& value) const;

  bool is_inherited(const Key& key) const;
  void take_over(const Value& theirs, const Path& stored_file);
  bool matches_stored(const Value& mine, const Value& theirs, const Path& stored_file);
  bool is_stored_file(const Value& mine, const std::string& theirs, const Path& stored_file);

  /// The value, with the name of each file that was read replaced by `spell` of its absolute path.
  Value with_paths(Value value, const std::function<std::string(const Path&)>& spell) const;

  Path file_;
  std::map<std::string, Value> values_;
  std::set<std::string> given_;
  std::map<std::pair<std::string, std::string>, Path> paths_;  ///< by the key and text that name them
  std::set<Path> input_files_;
  FileRecord adopted_files_;
  Names warnings_;
  bool observes_templates_ = false;
};

}  // namespace modal::detail
