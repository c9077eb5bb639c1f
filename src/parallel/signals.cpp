#include "parallel/signals.hpp"

#include <atomic>
#include <csignal>

namespace modal::detail {
namespace {

std::atomic<bool> stop_asked{false};
bool (*stop_test)() = nullptr;

void ask_to_stop(int /*signal*/) { stop_asked = true; }

}  // namespace

void defer_stop_signals() {
  struct sigaction action {};
  action.sa_handler = ask_to_stop;
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, nullptr);
  action.sa_flags |= static_cast<int>(SA_RESETHAND);
  sigaction(SIGINT, &action, nullptr);
}

bool stop_was_asked() { return stop_test ? stop_test() : stop_asked.load(); }

void use_stop_test(bool (*test)()) { stop_test = test; }

}  // namespace modal::detail
