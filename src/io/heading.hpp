#pragma once

// What the lines above a text table say of its columns. One reader serves every kind of table (docs/formats.md).

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "io/text_table.hpp"

namespace modal::detail {

/// The units of a power spectrum.
enum class PowerUnit { dimensionless, microkelvin, millikelvin, kelvin, microkelvin_arcmin };
inline const Names power_unit_names{"dimensionless", "muK2", "mK2", "K2", "muK2arcmin2"};

/// Whether a spectrum is C_l, or D_l = l (l + 1) C_l / 2 pi.
enum class PowerScale { cl, dl };
inline const Names power_scale_names{"Cl", "Dl"};

/// What a spectrum is multiplied by at this multipole to give a dimensionless C_l.
double to_dimensionless_cl(PowerUnit unit, PowerScale scale, double l, double t_cmb);

/// What a piece of a heading says: the title of one column, or the remarks around the titles.
struct Caption {
  enum class Role { unknown, multipole, noise, spectrum, beam, error, other };

  Caption() = default;
  explicit Caption(std::string_view written);

  bool has(const Names& any) const;

  std::string text;    ///< as written
  std::string plain;   ///< in lower case and ASCII, with l for ell, and without spaces and markup
  std::string name;    ///< the letters and digits of `plain`, less a unit in brackets
  Names words;         ///< spelt as in `plain`
  std::string fields;  ///< such as "tt" or "ee", if it names one pair and no other
  Role role = Role::unknown;
  std::optional<PowerUnit> unit;
  std::optional<PowerScale> scale;
};

struct Heading {
  std::vector<Caption> titles;  ///< one for each column, or none
  Caption remarks;              ///< all other lines
  std::vector<Index> numbers;   ///< of the columns in the file

  /// The first column with one of these names.
  std::optional<Index> find(const Names& names) const;
  std::optional<Index> find(Caption::Role role) const;

  /// The column's title, or a blank one.
  const Caption& title(Index column) const;

  /// What the column's title says, or else the remarks.
  std::optional<PowerUnit> unit_of(Index column) const;
  std::optional<PowerScale> scale_of(Index column) const;

  /// The remarks speak of D_l, but it is not clear that the column holds it.
  bool scale_is_in_doubt(Index column) const;

  /// Returns a text such as "column 2 (N_ell_TT)".
  std::string describe(Index column) const;
};

/// The titles come from the last line that has one for each column, or from lines such as "column 2: noise".
/// `is_axis(title, column)` must hold for one of them, which tells them from a sentence of as many words.
Heading read_heading(const TextTable& table, const std::function<bool(const Caption&, Index)>& is_axis);

/// Reads the heading of a table that has a column of increasing multipoles.
Heading read_multipole_heading(const TextTable& table);

/// The column that a key gives by its title, or by its number from 1.
Index chosen_column(const TextTable& table, const Heading& heading, const std::string& choice);

}  // namespace modal::detail
