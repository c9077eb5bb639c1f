#pragma once

#include <string_view>

namespace modal::testing {

/// Takes each line of the bytes for a card of a small FITS table's header, over those of a valid map, and reads the
/// file in every way. Throws unless each reader gives values or a refusal that names the file.
void exercise_fits_readers(std::string_view bytes);

}  // namespace modal::testing
