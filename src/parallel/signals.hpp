#pragma once

namespace modal::detail {

/// From now on SIGTERM and Ctrl-C only set the flag below. A second Ctrl-C ends the process at once.
void defer_stop_signals();

bool stop_was_asked();

/// For a host program that has the signals itself: its test takes the flag's place. Null undoes that.
void use_stop_test(bool (*test)());

}  // namespace modal::detail
