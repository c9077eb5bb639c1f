#pragma once

// The Fortran interface of the few LAPACK and BLAS routines in use. Every LAPACK has it, while the C interface is
// optional. The trailing arguments are the lengths of the strings.

#include <cstddef>

extern "C" {
void dsytrd_(const char* triangle, const int* n, double* a, const int* lda, double* diagonal, double* off_diagonal,
             double* tau, double* work, const int* work_size, int* status, std::size_t);
void dstedc_(const char* job, const int* n, double* diagonal, double* off_diagonal, double* z, const int* ldz,
             double* work, const int* work_size, int* integer_work, const int* integer_work_size, int* status,
             std::size_t);
void dormtr_(const char* side, const char* triangle, const char* transposition, const int* m, const int* n,
             const double* a, const int* lda, const double* tau, double* c, const int* ldc, double* work,
             const int* work_size, int* status, std::size_t, std::size_t, std::size_t);
void dpotrf_(const char* triangle, const int* n, double* a, const int* lda, int* status, std::size_t);
void dpstrf_(const char* triangle, const int* n, double* a, const int* lda, int* pivots, int* rank, const double* least,
             double* work, int* status, std::size_t);
void dsyrk_(const char* triangle, const char* transposition, const int* n, const int* k, const double* alpha,
            const double* a, const int* lda, const double* beta, double* c, const int* ldc, std::size_t, std::size_t);
void dtrsm_(const char* side, const char* triangle, const char* transposition, const char* diagonal, const int* m,
            const int* n, const double* alpha, const double* a, const int* lda, double* b, const int* ldb, std::size_t,
            std::size_t, std::size_t, std::size_t);
void dgbsv_(const int* n, const int* below, const int* above, const int* right_sides, double* band, const int* ldband,
            int* pivots, double* b, const int* ldb, int* status);
}
