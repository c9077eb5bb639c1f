#pragma once

#include <modal/core/error.hpp>

#include <fmt/format.h>

#include <string>
#include <utility>

namespace modal::detail {

/// Throws an InputError with a formatted message.
template <class... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  throw InputError(fmt::format(format, std::forward<Arguments>(arguments)...));
}

/// Calls `action`, and puts `place` in front of the message of any InputError from it.
template <class Action>
auto located(const std::string& place, Action&& action) {
  try {
    return action();
  } catch (const InputError& error) {
    refuse("{}: {}", place, error.what());
  }
}

}  // namespace modal::detail
