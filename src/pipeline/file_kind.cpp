#include "pipeline/file_kind.hpp"

#include <algorithm>

#include "core/limits.hpp"
#include "io/hdf5.hpp"
#include "io/text_table.hpp"
#include "io/yaml.hpp"
#include "keys/keys.hpp"

namespace modal::detail {
namespace {

template <class Test>
bool holds_without_refusal(const Test& test) {
  try {
    return test();
  } catch (const InputError&) {
    return false;
  }
}

bool has_input_key(const Value& root) {
  return std::any_of(all_keys().begin(), all_keys().end(), [&](const Key& key) {
    const std::string name = key.name;
    return root.find(name) || root.find(name.substr(0, name.find('.')));
  });
}

}  // namespace

FileKind kind_of_file(const Path& path) {
  if (std::error_code error; !std::filesystem::is_regular_file(path, error)) return FileKind::other;
  const auto has = [&](const char* name) { return holds_without_refusal([&] { return Hdf5Reader(path).has(name); }); };
  if (has("/timings")) return FileKind::result;
  if (has("/transfer")) return FileKind::transfer;
  if (has("/projected_basis")) return FileKind::tables;
  std::string start = leading_bytes(path, limits::yaml_bytes);
  const bool is_gzipped_fits = start.rfind("\x1f\x8b", 0) == 0 && path.stem().extension() == ".fits";
  if (start.rfind("SIMPLE  =", 0) == 0 || is_gzipped_fits) return FileKind::fits;
  if (holds_without_refusal([&] { return has_input_key(parse_yaml(start, "")); })) return FileKind::input;
  if (length(start) == limits::yaml_bytes) start.resize(start.rfind('\n') + 1);
  const bool is_table = holds_without_refusal([&] { return parse_text_table(start, "", NonFinite::keep).rows() > 1; });
  return is_table ? FileKind::text_table : FileKind::other;
}

const char* describe(FileKind kind) {
  constexpr const char* names[] = {"a file",      "a result",     "a transfer file", "a tables file",
                                   "a FITS file", "a text table", "an input file"};
  return names[static_cast<int>(kind)];
}

}  // namespace modal::detail
