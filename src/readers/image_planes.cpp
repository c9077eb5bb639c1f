#include "readers/image_planes.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "readers/wcs.hpp"

namespace modal::detail {
namespace {

bool is_single_plane(const std::vector<Index>& shape) {
  return std::all_of(shape.begin(), shape.end() - 2, [](Index size) { return size == 1; });
}

/// Whether a further image is one plane on the same pixels as the first.
bool is_companion(const FitsReader& file, Index image, const ImageAxes& first) {
  if (!is_single_plane(file.image_shape(image))) return false;
  try {
    const ImageAxes own = read_sky_axes(file, image);
    const auto is_near = [&](int axis, Index pixel) {
      return std::abs(own.at(axis, pixel) - first.at(axis, pixel)) < 0.01 * std::abs(first.steps[axis]);
    };
    return own.sizes == first.sizes && own.types == first.types && is_near(0, 0) && is_near(1, 0) &&
           is_near(0, own.sizes[0]) && is_near(1, own.sizes[1]);
  } catch (const InputError&) {
    return false;
  }
}

void take_extensions(const FitsReader& file, ImagePlanes& planes) {
  for (Index image = 0; image < file.table_count(); ++image) {
    if (image > 0 && !is_companion(file, image, planes.layout.axes())) continue;
    const Names stokes = stokes_parameters(file, image, 3, 1);
    const std::string name = lower_case(file.own_keyword("EXTNAME", image).value_or(image == 0 ? "signal" : "plane"));
    planes.titles.push_back(stokes.empty() ? name : stokes.front());
    planes.has_stokes_axis |= !stokes.empty();
    planes.places.push_back({image, 0});
  }
}

Names usual_titles(const std::vector<Index>& axes) {
  if (axes.empty()) return {"signal"};
  if (axes == std::vector<Index>{2}) return {"q", "u"};
  if (axes == std::vector<Index>{3}) return {"i", "q", "u"};
  return axes == std::vector<Index>{3, 3} ? Names{"ii", "iq", "iu", "qi", "qq", "qu", "ui", "uq", "uu"} : Names();
}

}  // namespace

ImagePlanes::ImagePlanes(const FitsReader& file, const std::vector<Index>& index, bool has_columns)
    : layout(read_sky_axes(file, 0)) {
  const std::vector<Index> shape = file.image_shape(0);
  const std::vector<Index> leading(shape.begin(), shape.end() - 2);
  const std::string axes = fmt::format("the leading axes ({})", fmt::join(leading, ", "));
  if (index.size() > leading.size()) refuse("has {}, but index has {} entries", axes, index.size());
  Index first_plane = 0;
  std::vector<Index> open_axes;
  Names stokes;
  for (Index axis = 0; axis < length(leading); ++axis) {
    const Index place = axis < length(index) ? index[axis] : 0;
    if (place >= leading[axis]) refuse("has {}, so index {} is beyond them; it counts from 0", axes, place);
    first_plane = first_plane * leading[axis] + place;
    if (std::max(first_plane, leading[axis]) > limits::skies) refuse("has {}, which are too long", axes);
    if (axis < length(index) || leading[axis] == 1) continue;
    open_axes.push_back(leading[axis]);
    stokes = stokes_parameters(file, 0, length(shape) - axis, leading[axis]);
  }
  if (is_single_plane(shape)) {
    take_extensions(file, *this);
    return;
  }
  has_stokes_axis = open_axes.size() == 1 && !stokes.empty();
  titles = has_stokes_axis ? stokes : usual_titles(open_axes);
  if (titles.empty() && open_axes.size() == 1 && has_columns) titles.assign(open_axes.front(), "plane");
  if (titles.empty()) refuse("has {}; choose among them as in {{file: ..., index: [0]}}", axes);
  may_be_splits = !has_stokes_axis && !has_columns && open_axes.size() == 1 && leading.back() == 1;
  for (Index n = 0; n < length(titles); ++n) places.push_back({0, first_plane + n});
}

}  // namespace modal::detail
