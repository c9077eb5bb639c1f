#include "readers/wcs.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/refuse.hpp"

namespace modal::detail {
namespace {

/// The header of one image.
struct Header {
  const FitsReader& file;
  Index image;

  std::string text(const std::string& name) const { return file.own_keyword(name, image).value_or(""); }

  std::optional<double> number(const std::string& name) const {
    const std::string written = text(name);
    const std::optional<double> value = parse_number(written);
    if (!written.empty() && !(value && std::isfinite(*value)))
      refuse("has {} = {}, which is no number", name, quoted_excerpt(written));
    return value;
  }

  std::optional<double> of_axis(const char* name, Index axis) const { return number(fmt::format("{}{}", name, axis)); }

  /// Reads an entry of the matrix PC or CD, in today's spelling or in that of the standard's drafts.
  std::optional<double> entry(const char* name, Index row, Index column) const {
    const std::optional<double> value = number(fmt::format("{}{}_{}", name, row, column));
    return value ? value : number(fmt::format("{}{:03}{:03}", name, row, column));
  }

  bool has_matrix(const char* name) const {
    return entry(name, 1, 1) || entry(name, 1, 2) || entry(name, 2, 1) || entry(name, 2, 2);
  }
};

void check_types(const ImageAxes& axes) {
  const auto& [along, across] = axes.types;
  const std::string projection = along.size() >= 8 ? along.substr(5) : along;
  if (projection != "CAR") {
    refuse("has the projection {} (CTYPE1 = {}), but only CAR and HEALPix maps are read; reproject it",
           quoted_excerpt(projection), quoted_excerpt(along));
  }
  const std::string expected = along[0] == 'R' ? "DEC--CAR" : along.substr(0, 1) + "LAT-CAR";
  if ((along != "RA---CAR" && along != "GLON-CAR" && along != "ELON-CAR") || across != expected)
    refuse("has the axes {} and {}, but the first must be a longitude and the second its latitude",
           quoted_excerpt(along), quoted_excerpt(across));
}

double degrees_in_unit(const Header& header, Index axis) {
  static const std::map<std::string, double> units{
      {"", 1}, {"arcmin", 1 / 60.0}, {"arcsec", 1 / 3600.0}, {"mas", 1 / 3.6e6}, {"rad", 180 / pi}};
  const std::string unit = lower_case(header.text(fmt::format("CUNIT{}", axis)));
  const auto found = units.find(unit.rfind("deg", 0) == 0 ? "" : unit);
  if (found == units.end())
    refuse("has CUNIT{} = {}, but must be in degrees or another angle", axis, quoted_excerpt(unit));
  return found->second;
}

/// Returns the step of a world axis along its own pixel axis, and refuses a step along any other. PC takes precedence
/// over CD, and that over CROTA2.
double step_of(const Header& header, Index axis, Index axis_count) {
  const double scale = header.of_axis("CDELT", axis).value_or(1);
  const bool has_pc = header.has_matrix("PC");
  if (!has_pc && !header.has_matrix("CD")) {
    const double angle = header.number("CROTA2").value_or(0);
    if (std::abs(std::remainder(angle, 180)) > 1e-6)
      refuse("is rotated by CROTA2 = {:g} degrees, so its rows are no rings of latitude; reproject it", angle);
    return std::abs(std::remainder(angle, 360)) > 90 ? -scale : scale;
  }
  const char* name = has_pc ? "PC" : "CD";
  const double own = header.entry(name, axis, axis).value_or(has_pc ? 1 : 0);
  for (Index other = 1; other <= axis_count; ++other) {
    const double across = other == axis ? 0 : header.entry(name, axis, other).value_or(0);
    if (std::abs(across) > 1e-8 * std::abs(own)) {
      refuse("is rotated or skewed by {}{}_{} = {:g}, so its rows are no rings of latitude; reproject it", name, axis,
             other, across);
    }
  }
  return has_pc ? scale * own : own;
}

void refuse_distortions(const Header& header) {
  for (const char* name : {"A_ORDER", "CPDIS1", "CPDIS2", "CQDIS1", "CQDIS2"}) {
    if (!header.text(name).empty()) refuse("has a distortion ({}), so it is no plate carree; reproject it", name);
  }
  for (int n = 0; n < 10; ++n) {
    for (const std::string& name : {fmt::format("PV1_{}", n + 5), fmt::format("PV2_{}", n)}) {
      if (header.number(name).value_or(0) != 0)
        refuse("has the parameter {}, which a plate carree lacks; reproject it", name);
    }
  }
}

/// The projection's own sphere is turned so that its point (PV1_1, PV1_2) falls on (CRVAL1, CRVAL2). Rows are rings
/// only if that keeps its pole on the sky's north pole, or turns it to the south pole.
void place_on_sphere(const Header& header, ImageAxes& axes) {
  const auto parameter = [&](int n) { return header.number(fmt::format("PV1_{}", n)); };
  const double own_longitude = parameter(1).value_or(0);
  const double own_latitude = parameter(2).value_or(0);
  if (std::abs(axes.references[1] - own_latitude) > 1e-9) {
    refuse("has CRVAL2 = {:g}{}, which tilts a CAR projection, so its rows are no rings of latitude; reproject it",
           axes.references[1], own_latitude != 0 ? fmt::format(" and PV1_2 = {:g}", own_latitude) : "");
  }
  const double pole_longitude = parameter(3).value_or(header.number("LONPOLE").value_or(own_longitude));
  const double pole_latitude = parameter(4).value_or(header.number("LATPOLE").value_or(90));
  // Two latitudes of the pole fit, and the one nearer to LATPOLE counts. At a right angle every latitude fits.
  const double turn = (pole_longitude - own_longitude) * pi / 180;
  const double middle =
      std::atan2(std::sin(own_latitude * pi / 180), std::cos(own_latitude * pi / 180) * std::cos(turn));
  const double other = std::remainder(2 * middle * 180 / pi - 90, 360);
  const bool is_free = own_latitude == 0 && std::abs(std::cos(turn)) < 1e-9;
  const bool is_other = std::abs(other) < 90 + 1e-9 && std::abs(pole_latitude - other) <= std::abs(pole_latitude - 90);
  const double pole = is_free ? pole_latitude : is_other ? other : 90;
  if (std::abs(pole) < 90 - 1e-9 || (pole < 0 && pole_latitude == 0)) {
    refuse("has LONPOLE = {:g} and LATPOLE = {:g}, which do not put its pole on the sky's; reproject it",
           pole_longitude, pole_latitude);
  }
  const double sign = pole > 0 ? 1 : -1;
  for (double& step : axes.steps) step *= sign;
  // Unless PV1_0 is set, the reference pixel lies at the origin of the projection's own sphere.
  if (parameter(0).value_or(0) != 0) return;
  axes.references = {axes.references[0] - sign * own_longitude, 0};
}

}  // namespace

ImageAxes read_sky_axes(const FitsReader& file, Index image) {
  const Header header{file, image};
  const std::vector<Index> shape = file.image_shape(image);
  ImageAxes axes{{shape.back(), shape[shape.size() - 2]}, {header.text("CTYPE1"), header.text("CTYPE2")}, {}, {}, {}};
  check_types(axes);
  refuse_distortions(header);
  for (const Index axis : {1, 2}) {
    const double unit = degrees_in_unit(header, axis);
    axes.references[axis - 1] = unit * header.of_axis("CRVAL", axis).value_or(0);
    axes.reference_pixels[axis - 1] = header.of_axis("CRPIX", axis).value_or(0);
    axes.steps[axis - 1] = unit * step_of(header, axis, length(shape));
  }
  place_on_sphere(header, axes);
  // Written images take these axes, and need the reference on the equator.
  axes.reference_pixels[1] -= std::exchange(axes.references[1], 0) / axes.steps[1];
  return axes;
}

Names stokes_parameters(const FitsReader& file, Index image, Index axis, Index size) {
  const Header header{file, image};
  if (header.text(fmt::format("CTYPE{}", axis)) != "STOKES") return {};
  // pixell takes 1 for a keyword that is left out.
  const auto or_one = [&](const char* name) { return header.of_axis(name, axis).value_or(1); };
  const double step =
      header.entry("CD", axis, axis).value_or(or_one("CDELT") * header.entry("PC", axis, axis).value_or(1));
  Names parameters;
  for (Index place = 1; place <= size; ++place) {
    const double code = or_one("CRVAL") + step * (static_cast<double>(place) - or_one("CRPIX"));
    if (!(code > 0.5 && code < 4.5))
      refuse("has {:g} on its STOKES axis, which is none of I, Q, U and V (1 to 4)", code);
    parameters.emplace_back(1, "iquv"[std::lround(code) - 1]);
  }
  return parameters;
}

}  // namespace modal::detail
