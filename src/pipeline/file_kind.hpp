#pragma once

#include "io/files.hpp"

namespace modal::detail {

enum class FileKind { other, result, transfer, tables, fits, text_table, input };

/// What a file recognisably is, by its contents; `other` if there is none.
FileKind kind_of_file(const Path& path);

/// Returns a text such as "a transfer file".
const char* describe(FileKind kind);

}  // namespace modal::detail
