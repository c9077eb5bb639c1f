#pragma once

namespace modal::detail {

/// The program. Returns its exit status: 0 when done, 2 for bad input, 1 for any other failure.
int run_program(int argc, char** argv);

}  // namespace modal::detail
