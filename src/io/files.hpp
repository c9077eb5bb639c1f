#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

using Path = std::filesystem::path;

/// The digests of files by their absolute paths.
using FileRecord = std::map<std::string, std::string>;

/// Replaces a leading ~ or ~name by that home folder.
Path expand_home(const std::string& path);

/// Refuses anything but a regular file that can be read.
void require_readable(const Path& path);

/// Refuses a file of more than `most_bytes`.
std::string read_bytes(const Path& path, Index most_bytes);

/// The paths that match a shell pattern, in which {} stands for a number. Shorter names come first, and so 9 before 10.
std::vector<Path> matching_files(const Path& pattern);

/// The first bytes of a file; fewer if it is shorter, and none if it cannot be read.
std::string leading_bytes(const Path& path, Index count);

/// Whether the file starts as a FITS file does, or as a gzipped one.
bool starts_as_fits(const Path& path);

/// A hash of the file's contents, in hexadecimal.
std::string digest_of_file(const Path& path);

/// Refuses a place where a file of this size could not be written. An existing file is left as it is.
void require_writable(const Path& path, double bytes);

/// Has `write` make a file under another name, flushes it to disk, and renames it to `path`. After a failure at any
/// point an earlier file is whole and the new one is gone.
void replace_file(const Path& path, const std::function<void(const Path&)>& write);

/// Writes the pieces one after another, or throws.
void write_bytes(const Path& path, const std::vector<std::string_view>& pieces);

template <class Value>
std::string_view bytes_of(const Value* values, std::size_t count) {
  return {reinterpret_cast<const char*>(values), count * sizeof(Value)};
}

}  // namespace modal::detail
