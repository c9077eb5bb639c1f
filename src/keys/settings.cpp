#include "keys/settings.hpp"

#include <algorithm>

#include "core/digest.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "io/text.hpp"

namespace modal::detail {
namespace {

namespace fs = std::filesystem;

const std::string command_line = "the command line";

std::string advice_on_key(const std::string& key, const Names& known) {
  const Names cosmological{"cosmology", "h0",   "h",       "ombh2", "omch2", "omk",  "omegab",    "omegacdm", "omegac",
                           "omegam",    "tau",  "taureio", "zrei",  "as",    "ns",   "nrun",      "r",        "mnu",
                           "nnu",       "neff", "w",       "wa",    "yhe",   "tcmb", "thetastar", "pivot"};
  if (std::count(cosmological.begin(), cosmological.end(),
                 replace_all(lower_case(key.substr(0, key.find('.'))), "_", "")) > 0) {
    return "; the cosmology is that of the transfer file: write one with modal-export-transfer mine.h5 H0=70 ns=0.96, "
           "and give it as transfer";
  }
  const std::string nearest = suggestion(key, known, "the nearest valid one is");
  return nearest.empty() ? "; modal_kokkos --help lists the keys" : nearest;
}

bool lies_in(const std::string& key, const std::string& section) { return key.rfind(section + ".", 0) == 0; }

}  // namespace

Settings::Settings(const Path& file, const std::vector<std::string>& overrides)
    : Settings(file, parse_yaml(read_bytes(file, limits::yaml_bytes), file.string()), overrides) {}

Settings Settings::of_text(const std::string& name, const std::string& yaml,
                           const std::vector<std::string>& overrides) {
  return {name, parse_yaml(yaml, name, "", false), overrides};
}

Settings::Settings(const Path& file, const Value& root, const std::vector<std::string>& overrides)
    : file_(file), input_files_{file} {
  for (const Key& key : all_keys()) values_[key.name] = default_of(key, file);
  if (root.kind != Value::Kind::map && !root.is_null()) refuse("{}: the input must be lines of key: value", root.place);
  if (const Value* version = root.find("format_version"); version && version->number() != 1) {
    version->reject("this release reads version 1; use a newer modal_kokkos");
  }
  std::set<std::string> seen;
  for (const Value& entry : root.items) enter(entry, seen);
  seen.clear();
  for (const std::string& text : overrides) {
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos) refuse("{}: {} is not key=value", command_line, quoted_excerpt(text));
    enter(parse_yaml(text.substr(equals + 1), command_line, text.substr(0, equals), false), seen);
  }
  // A source of the tables on the command line replaces the file's.
  for (const auto& [key, other] : {std::pair("tables", "transfer"), std::pair("transfer", "tables")}) {
    if (seen.count(key) == 0 || seen.count(other) > 0 || !has(key)) continue;
    values_[other].kind = Value::Kind::null;
    given_.erase(other);
  }
}

void Settings::enter(const Value& value, std::set<std::string>& seen) {
  Names names;
  bool is_section = false;
  for (const Key& key : all_keys()) {
    names.emplace_back(key.name);
    if (const std::size_t dot = names.back().rfind('.'); dot != std::string::npos)
      names.push_back(names.back().substr(0, dot));
    is_section = is_section || lies_in(key.name, value.key);
    if (key.name != value.key && !(value.is_null() && lies_in(key.name, value.key))) continue;
    if (!seen.insert(key.name).second) value.reject("the key is repeated");
    values_[key.name] = value.is_null() ? default_of(key, file_) : value;
    given_.erase(key.name);
    if (!value.is_null()) given_.insert(key.name);
    if (!is_section) return;
  }
  if (!is_section) {
    refuse("{}: unknown key {}{}", value.place, quoted_excerpt(value.key), advice_on_key(value.key, names));
  }
  if (value.kind != Value::Kind::map && !value.is_null()) {
    const auto example =
        std::find_if(names.begin(), names.end(), [&](const auto& name) { return lies_in(name, value.key); });
    value.reject(fmt::format("is a section, which holds keys such as {}", *example));
  }
  for (const Value& entry : value.items) enter(entry, seen);
}

const Value& Settings::settle(const std::string& key, const std::string& fallback) {
  Value& value = values_.at(key);
  if (value.is_null()) {
    value.kind = Value::Kind::scalar;
    value.text = fallback;
  }
  return value;
}

Path Settings::locate(const Value& value) const {
  const Path path = expand_home(value.scalar());
  const Path beside_input = file_.parent_path() / path;
  std::error_code error;
  const bool from_here = value.place == command_line && !fs::exists(beside_input, error);
  return from_here ? path : beside_input;
}

bool Settings::names_a_file(const Value& value) const {
  std::error_code error;
  return fs::exists(locate(value), error);
}

Path Settings::input_file(const Value& value, const std::string& alternatives) {
  Path path = locate(value);
  const std::string hint = alternatives.empty() ? "" : " (" + alternatives + " or a file)";
  located(value.place + ": " + value.key + hint, [&] { require_readable(path); });
  const Path from_here = expand_home(value.text);
  if (std::error_code error;
      value.place == command_line && fs::exists(from_here, error) && !fs::equivalent(from_here, path, error)) {
    warnings_.push_back(
        fmt::format("{}: {}: {} is both in the working directory and beside the input; {} is taken. "
                    "Give an absolute path for the other",
                    value.place, value.key, value.text, path.string()));
  }
  paths_[{value.key, value.text}] = fs::canonical(path);
  input_files_.insert(path);
  return path;
}

std::vector<Path> Settings::matrix_files() const {
  std::vector<Path> files;
  for (const Key& key : all_keys()) {
    if (bears_on_matrices(key))
      with_paths(values_.at(key.name), [&](const Path& path) { return files.emplace_back(path).string(); });
  }
  return files;
}

void Settings::exclude(Scope scope, const std::string& reason) {
  for (const Key& key : all_keys()) {
    if (key.scope != scope) continue;
    Value& value = values_[key.name];
    if (is_changed(key.name)) value.reject(reason);
    value = parse_yaml("", file_.string(), key.name);
  }
}

FileRecord Settings::file_record() const {
  if (has("reuse")) return adopted_files_;
  FileRecord record;
  for (const Path& file : matrix_files()) record[file.string()] = digest_of_file(file);
  return record;
}

bool Settings::observes_skies() const {
  return has("maps.data") || is_changed("simulate.count") || observes_templates_;
}

void Settings::derive(const std::string& key, const std::string& text) {
  values_.at(key).kind = text.empty() ? Value::Kind::null : Value::Kind::scalar;
  values_.at(key).text = text;
}

std::vector<Path> Settings::input_files_like(const Value& value) {
  std::vector<Path> files;
  for (const Value& item : value.list()) {
    std::error_code error;
    if (item.scalar().find_first_of("*?[{") == std::string::npos || fs::exists(locate(item), error)) {
      files.push_back(input_file(item));
      continue;
    }
    Path pattern = file_.parent_path() / expand_home(item.text);
    std::vector<Path> found = matching_files(pattern);
    if (found.empty() && item.place == command_line) found = matching_files(pattern = expand_home(item.text));
    if (found.empty()) item.reject("no file matches " + pattern.string());
    paths_[{item.key, item.text}] = fs::absolute(pattern);
    input_files_.insert(found.begin(), found.end());
    files.insert(files.end(), found.begin(), found.end());
  }
  return files;
}

bool Settings::is_changed(const std::string& key) const {
  const auto declared =
      std::find_if(all_keys().begin(), all_keys().end(), [&](const Key& one) { return one.name == key; });
  return given_.count(key) > 0 && !equivalent(values_.at(key), default_of(*declared, file_));
}

Value Settings::with_paths(Value value, const std::function<std::string(const Path&)>& spell) const {
  if (const auto path = paths_.find({value.key, value.text}); path != paths_.end()) value.text = spell(path->second);
  for (Value& item : value.items) item = with_paths(item, spell);
  return value;
}

std::string Settings::resolved() const {
  std::string text;
  for (const Key& key : all_keys()) {
    if (has(key.name))
      text += fmt::format("{}: {}\n", key.name,
                          to_yaml(with_paths(values_.at(key.name), [](const Path& path) { return path.string(); })));
  }
  return text;
}

std::uint64_t Settings::digest() const {
  Digest digest;
  for (const Key& key : all_keys()) {
    const Value& value = values_.at(key.name);
    if (!bears_on_matrices(key) || equivalent(value, default_of(key, file_))) continue;
    // In a run on tables the null keys of Scope::setup count too, but the oldest checkpoints lack these ones.
    const Names newer{"carrier", "experiment.delensing"};
    if (value.is_null() && std::count(newer.begin(), newer.end(), key.name) > 0) continue;
    const bool is_file = paths_.count({value.key, value.text}) > 0;
    digest.add(std::string(key.name))
        .add(is_file             ? ""
             : value.is_number() ? fmt::format("{}", value.number())
                                 : lower_case(to_yaml(with_paths(value, [](const Path&) { return "file"; }))));
  }
  return digest.value();
}

}  // namespace modal::detail
