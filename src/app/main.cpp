#include "app/program.hpp"

int main(int argc, char** argv) { return modal::detail::run_program(argc, argv); }
