#include "readers/tables_file.hpp"

#include "core/refuse.hpp"
#include "cosmology/check_tables.hpp"

namespace modal::detail {

Tables read_tables(const Path& path) {
  require_readable(path);
  return located(path.string(), [&] {
    const Hdf5Reader file(path);
    file.check_version(1);
    if (file.has("/transfer/T")) refuse("is a transfer file; give it as transfer, not as tables");
    const std::string group = file.has("/tables") ? "/tables" : "";
    Tables tables;
    tables.r = file.numbers(group + "/r");
    check_table_shapes(length(tables.r), file.shape(group + "/cl"), file.shape(group + "/late_basis"),
                       file.shape(group + "/projected_basis"));
    tables.cl = file.array(group + "/cl");
    tables.late_basis = file.array(group + "/late_basis");
    tables.late_modes = file.modes(group + "/late_modes");
    tables.primordial_modes = file.modes(group + "/primordial_modes");
    tables.projected_basis = file.array(group + "/projected_basis");
    return tables;
  });
}

void write_tables(Hdf5Writer& file, const std::string& group, const Tables& tables) {
  file.write(group + "/r", tables.r);
  file.write(group + "/cl", tables.cl);
  file.write(group + "/late_basis", tables.late_basis);
  file.write(group + "/projected_basis", tables.projected_basis);
  file.write(group + "/late_modes", tables.late_modes);
  file.write(group + "/primordial_modes", tables.primordial_modes);
}

}  // namespace modal::detail
