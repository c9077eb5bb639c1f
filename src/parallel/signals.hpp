#pragma once

namespace modal::detail {

/// Makes SIGTERM and Ctrl-C only set the flag that `stop_was_asked` reads. A second Ctrl-C ends the process at once.
void defer_stop_signals();

bool stop_was_asked();

/// Has `stop_was_asked` call `test`, for a host program that handles the signals itself. Null undoes this.
void use_stop_test(bool (*test)());

}  // namespace modal::detail
