#pragma once

#include <modal/cosmology/tables.hpp>

#include <string>
#include <vector>

namespace modal::detail {

/// The number of fields: the length of the leading axis that `cl` has if there are several.
inline Index field_count(const Tables& tables) { return tables.cl.rank() == 2 ? tables.cl.extent(0) : 1; }

inline Index highest_multipole(const Tables& tables) { return tables.cl.shape().back() - 1; }

/// Refuses a value that is not finite, from `first` to `last` along the last axis.
void require_finite(const std::string& name, const Array& array, Index first, Index last);

/// Refuses shapes that disagree or pass the limits. Messages name the datasets of a tables file.
void check_table_shapes(Index radii, const std::vector<Index>& cl, const std::vector<Index>& late_basis,
                        const std::vector<Index>& projected_basis);

/// Checks the shapes of the tables, and refuses bad radii, bad modes, and bad values from lmin to lmax.
void check_tables(const Tables& tables, Index lmin, Index lmax);

}  // namespace modal::detail
