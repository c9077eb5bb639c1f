#pragma once

#include <string_view>

namespace modal::testing {

/// Gives the bytes to every reader of text. A reader may refuse them; it throws std::logic_error if one accepts them
/// and then breaks its promises.
void exercise_readers(std::string_view bytes);

}  // namespace modal::testing
