#pragma once

#include <mpi.h>

#include <functional>

namespace tarry {

/// Starts MPI, PETSc and SLEPc, and ends them on destruction. Whatever the program has already
/// started is left alone. Create it first, so that it outlives every other tarry object.
class Session {
 public:
  /// Collective on all ranks. The arguments go to PETSc's options database.
  Session(int argc, char** argv);
  ~Session();
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

 private:
  bool owns_mpi_ = false;
  bool owns_slepc_ = false;
};

/// Collective. Runs work that does not communicate. If it throws on any rank, all ranks throw the
/// message of the lowest: as an `InputError` or `SolveError` if it was one, else as a
/// `CollectiveError`.
void collectively(MPI_Comm comm, const std::function<void()>& work);

}  // namespace tarry
