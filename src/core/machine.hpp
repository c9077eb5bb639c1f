#pragma once

// What this process may use of the machine. `root` is the folder that holds proc and sys.

#include <filesystem>
#include <string>

namespace modal::detail {

/// How many processors' worth of time the container grants; infinite if it sets no quota.
double processor_quota(const std::filesystem::path& root = "/");

/// The machine's memory, or the container's or the process's limit where that is lower.
double memory_bytes(const std::filesystem::path& root = "/");

double peak_memory_bytes();

/// Returns a text such as "1.3 GB".
std::string format_bytes(double bytes);

/// Returns a text such as "2.4 s" or "3.1 h".
std::string format_seconds(double seconds);

}  // namespace modal::detail
