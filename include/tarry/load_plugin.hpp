#pragma once

#include <mpi.h>

#include <filesystem>

namespace tarry {

/// Collective. Registers the methods of a shared library that has `TARRY_PLUGIN`. This runs its
/// code. A file that is loaded already is left as it is.
/// @throws InputError if any rank cannot load it, or a method is refused. None is then added.
void load_plugin(MPI_Comm comm, const std::filesystem::path& file);

}  // namespace tarry
