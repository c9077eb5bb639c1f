// How the settings meet those of a reused result.

#include "keys/settings.hpp"

namespace modal::detail {

namespace fs = std::filesystem;

void Settings::adopt(const std::string& stored_input, const FileRecord& stored_files, const Path& stored_file) {
  adopted_files_ = stored_files;
  const Value stored = parse_yaml(stored_input, stored_file.string(), "", false);
  for (const Key& key : all_keys()) {
    const Value* theirs = stored.find(key.name);
    if (bears_on_matrices(key)) {
      take_over(theirs ? *theirs : default_of(key, stored_file), stored_file);
    } else if (theirs && given_.count(key.name) == 0 && is_inherited(key)) {
      values_[key.name] = *theirs;
    }
  }
}

/// The fraction of the sky and the templates always are, and how skies are observed if there are new ones.
bool Settings::is_inherited(const Key& key) const {
  const std::string name = key.name;
  return key.scope == Scope::maps ? observes_skies() : name == "experiment.fsky" || name == "templates";
}

void Settings::take_over(const Value& theirs, const Path& stored_file) {
  Value& mine = values_.at(theirs.key);
  if (given_.count(theirs.key) > 0 && !matches_stored(mine, theirs, stored_file)) {
    mine.reject(fmt::format("{} was computed with {}; drop this key, or drop reuse", stored_file.string(),
                            theirs.is_null() ? "no such key" : to_yaml(theirs)));
  }
  mine = theirs;
}

bool Settings::matches_stored(const Value& mine, const Value& theirs, const Path& stored_file) {
  using Kind = Value::Kind;
  std::error_code error;
  if (mine.kind == Kind::scalar && Path(theirs.text).is_absolute() && fs::is_regular_file(locate(mine), error))
    return is_stored_file(mine, theirs.text, stored_file);
  if (mine.kind == Kind::scalar && theirs.kind == Kind::scalar)
    return equivalent(mine, theirs) || fs::weakly_canonical(fs::absolute(locate(mine)), error) == theirs.text;

  const bool are_maps = mine.kind == Kind::map && theirs.kind == Kind::map;
  if (!are_maps && mine.kind != Kind::list && theirs.kind != Kind::list) return equivalent(mine, theirs);
  const std::vector<Value> my_items = are_maps ? mine.items : mine.list();
  const std::vector<Value> their_items = are_maps ? theirs.items : theirs.list();
  bool same = my_items.size() == their_items.size();
  for (std::size_t n = 0; same && n < my_items.size(); ++n) {
    const Value* other = are_maps ? theirs.find(my_items[n].name) : &their_items[n];
    same = other && matches_stored(my_items[n], *other, stored_file);
  }
  return same;
}

bool Settings::is_stored_file(const Value& mine, const std::string& theirs, const Path& stored_file) {
  const Path path = input_file(mine);
  if (const auto recorded = adopted_files_.find(theirs); recorded != adopted_files_.end()) {
    if (recorded->second == digest_of_file(path)) return true;
    mine.reject(fmt::format("{} does not hold what {} held when {} was computed; drop this key, or drop reuse",
                            path.string(), theirs, stored_file.string()));
  }
  if (fs::canonical(path) != theirs) return false;
  if (std::error_code error; fs::last_write_time(path, error) > fs::last_write_time(stored_file, error)) {
    warnings_.push_back(
        fmt::format("{} is newer than {}, which has no record of its contents; any change to it is ignored",
                    path.string(), stored_file.string()));
  }
  return true;
}

}  // namespace modal::detail
