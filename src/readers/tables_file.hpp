#pragma once

#include <modal/cosmology/tables.hpp>

#include "io/hdf5.hpp"

namespace modal::detail {

/// Reads a tables file, or the /tables group of a result. It checks the shapes; `check_tables` checks the values.
Tables read_tables(const Path& path);

/// `group` is "" for a tables file, or such as "/tables".
void write_tables(Hdf5Writer& file, const std::string& group, const Tables& tables);

}  // namespace modal::detail
