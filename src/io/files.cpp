#include "io/files.hpp"

#include <fcntl.h>
#include <glob.h>
#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <fstream>

#include "core/digest.hpp"
#include "core/machine.hpp"
#include "core/refuse.hpp"
#include "io/text.hpp"

namespace modal::detail {
namespace {

namespace fs = std::filesystem;

/// Where a link leads, so that the file is replaced and the link stays.
Path target_of(const Path& path) {
  std::error_code error;
  const Path target = fs::weakly_canonical(fs::absolute(path), error);
  return error ? path : target;
}

Path partial_name(const Path& path) { return path.string() + ".partial-" + std::to_string(getpid()); }

[[noreturn]] void fail_with_errno() { throw std::runtime_error(std::strerror(errno)); }

/// The leading folders that exist under their very names are no part of the pattern.
Path with_folders_escaped(const Path& pattern) {
  Path literal;
  Path escaped;
  for (const Path& part : pattern) {
    std::string name = part.string();
    if (std::error_code error; fs::is_directory(literal /= part, error)) {
      for (const std::string_view mark : {"\\\\", "\\[", "\\*", "\\?"}) name = replace_all(name, mark.substr(1), mark);
    }
    escaped /= name;
  }
  return escaped;
}

void flush_to_disk(const Path& path) {
  const int descriptor = open(path.c_str(), O_WRONLY);
  if (descriptor < 0) fail_with_errno();
  const int error = fsync(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  // Some file systems have no fsync.
  if (error != 0 && error != EINVAL && error != ENOSYS) throw std::runtime_error(std::strerror(error));
}

}  // namespace

Path expand_home(const std::string& path) {
  if (path.empty() || path.front() != '~') return path;
  const std::size_t end = std::min(path.find('/'), path.size());
  const char* home = end == 1 ? std::getenv("HOME") : nullptr;
  if (!home) {
    const passwd* user = end == 1 ? getpwuid(getuid()) : getpwnam(path.substr(1, end - 1).c_str());
    if (!user) return path;
    home = user->pw_dir;
  }
  return home + path.substr(end);
}

void require_readable(const Path& path) {
  if (access(path.c_str(), R_OK) != 0) refuse("{}: cannot be read: {}", path.string(), std::strerror(errno));
  if (!fs::is_regular_file(path)) {
    refuse("{}: is {}", path.string(), fs::is_directory(path) ? "a folder, not a file" : "not a regular file");
  }
}

std::string read_bytes(const Path& path, Index most_bytes) {
  require_readable(path);
  const auto size = static_cast<Index>(fs::file_size(path));
  if (size > most_bytes) {
    refuse("{}: has {} bytes; the limit for such a file is {} MiB", path.string(), size, most_bytes >> 20);
  }
  std::string bytes(size, '\0');
  if (!std::ifstream(path, std::ios::binary).read(bytes.data(), size))
    refuse("{}: could not be read to its end", path.string());
  return bytes;
}

std::vector<Path> matching_files(const Path& pattern) {
  const std::string escaped = with_folders_escaped(pattern).string();
  std::vector<std::string> names;
  const bool is_numbered = escaped.find("{}") != std::string::npos;
  for (std::string digits = "[0-9]"; length(digits) <= (is_numbered ? 40 : 5); digits += "[0-9]") {
    glob_t found{};
    if (glob(replace_all(escaped, "{}", digits).c_str(), GLOB_NOSORT, nullptr, &found) == 0) {
      names.insert(names.end(), found.gl_pathv, found.gl_pathv + found.gl_pathc);
    }
    globfree(&found);
  }
  std::sort(names.begin(), names.end(),
            [](const auto& a, const auto& b) { return a.size() != b.size() ? a.size() < b.size() : a < b; });
  return {names.begin(), names.end()};
}

std::string leading_bytes(const Path& path, Index count) {
  std::string bytes(count, '\0');
  std::ifstream file(path, std::ios::binary);
  bytes.resize(file.read(bytes.data(), count).gcount());
  return bytes;
}

bool starts_as_fits(const Path& path) {
  const std::string start = leading_bytes(path, 9);
  return start == "SIMPLE  =" || start.rfind("\x1f\x8b", 0) == 0;
}

std::string digest_of_file(const Path& path) {
  require_readable(path);
  std::ifstream file(path, std::ios::binary);
  std::string piece(std::size_t{1} << 20, '\0');
  Digest digest;
  while (file.read(piece.data(), length(piece)).gcount() > 0) digest.add(piece.data(), file.gcount());
  if (file.bad()) refuse("{}: could not be read to its end", path.string());
  return fmt::format("{:016x}", digest.value());
}

void require_writable(const Path& path, double bytes) {
  const Path target = target_of(path);
  std::error_code error;
  if (!target.has_filename() || (fs::exists(target, error) && !fs::is_regular_file(target, error))) {
    refuse("{}: cannot be written: it is a folder or a device", path.string());
  }
  if (fs::exists(target, error) && access(target.c_str(), W_OK) != 0) {
    refuse("{}: cannot be written: {}", path.string(), std::strerror(errno));
  }
  const Path trial = partial_name(target);
  if (!std::ofstream(trial)) refuse("{}: cannot be written: {}", path.string(), std::strerror(errno));
  fs::remove(trial, error);
  const fs::space_info space = fs::space(target.parent_path(), error);
  if (!error && space.capacity > 0 && static_cast<double>(space.available) < bytes) {
    refuse("{}: cannot be written: it needs {}, and the disk has {} free", path.string(), format_bytes(bytes),
           format_bytes(static_cast<double>(space.available)));
  }
}

void replace_file(const Path& path, const std::function<void(const Path&)>& write) {
  const Path target = target_of(path);
  const Path partial = partial_name(target);
  try {
    write(partial);
    flush_to_disk(partial);
    fs::rename(partial, target);
  } catch (const std::exception& error) {
    std::error_code ignored;
    fs::remove(partial, ignored);
    throw std::runtime_error(fmt::format("{}: could not be written: {}", path.string(), error.what()));
  }
}

void write_bytes(const Path& path, const std::vector<std::string_view>& pieces) {
  std::ofstream file(path, std::ios::binary);
  for (const std::string_view piece : pieces) file.write(piece.data(), length(piece));
  file.close();
  if (!file) fail_with_errno();
}

}  // namespace modal::detail
