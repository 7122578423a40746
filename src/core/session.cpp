#include <tarry/session.hpp>

#include <dlfcn.h>
#include <slepcsys.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <string_view>
#include <vector>

#include "core/log.hpp"
#include "core/petsc.hpp"

namespace tarry {
namespace {

bool environment_has_prefix(std::string_view prefix) {
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (std::string_view(*entry).starts_with(prefix)) return true;
  }
  return false;
}

/// True for a process that no launcher started, whose user has not configured Open MPI. The
/// environment outranks parameter files, so our settings would silently replace theirs.
[[maybe_unused]] bool is_plain_singleton() {
  constexpr std::array marks{"OMPI_COMM_WORLD_",
                             "PMIX_",
                             "PMI_",
                             "SLURM_",
                             "OMPI_MCA_mca_param_files=",
                             "OMPI_MCA_mca_base_param_files=",
                             "TARRY_PLAIN_MPI_START="};
  if (std::ranges::any_of(marks, environment_has_prefix)) return false;
  const char* home = std::getenv("HOME");
  std::error_code ignored;
  return home == nullptr || !std::filesystem::exists(
                                std::filesystem::path(home) / ".openmpi/mca-params.conf", ignored);
}

std::string session_folder;

/// A lone Open MPI process spends 0.3 s probing networks and starting a daemon that it never uses.
/// Its hwloc takes a further 30 ms to survey buses, displays and caches, with plugins that it does
/// not find in an empty folder.
void start_mpi(int& argc, char**& argv) {
  std::vector<const char*> added;
#ifdef OPEN_MPI
  // Such processes would all share one session folder, and remove it under each other.
  std::error_code ignored;
  std::string folder =
      (std::filesystem::temp_directory_path(ignored) / "ompi.tarry.XXXXXX").string();
  if (is_plain_singleton() && mkdtemp(folder.data()) != nullptr) {
    session_folder = folder;
    std::vector<std::pair<const char*, const char*>> settings{
        {"OMPI_MCA_pml", "ob1"},
        {"OMPI_MCA_btl", "^tcp,openib,ofi,uct,usnic"},
        {"OMPI_MCA_coll", "^han,adapt,tuned,sm,hcoll,ucc"},
        {"OMPI_MCA_ess_singleton_isolated", "1"},
        {"OMPI_MCA_orte_top_session_dir", folder.c_str()}};
    if (!environment_has_prefix("HWLOC_")) {
      settings.emplace_back("HWLOC_PLUGINS_PATH", folder.c_str());
      settings.emplace_back("HWLOC_COMPONENTS", "no_os,stop");
    }
    for (const auto& [name, value] : settings) {
      if (std::getenv(name) != nullptr) continue;
      setenv(name, value, 0);
      added.push_back(name);
    }
  }
#endif
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  for (const char* name : added) unsetenv(name);
}

/// Ranks fill the cores already. OpenBLAS reads its variables on loading, so setting one is too
/// late.
void keep_blas_on_one_thread() {
  if (std::getenv("OPENBLAS_NUM_THREADS") != nullptr || std::getenv("OMP_NUM_THREADS") != nullptr) {
    return;
  }
  if (void* symbol = dlsym(RTLD_DEFAULT, "openblas_set_num_threads")) {
    reinterpret_cast<void (*)(int)>(symbol)(1);
  }
}

}  // namespace

Session::Session(int argc, char** argv) {
  int mpi_started = 0;
  MPI_Initialized(&mpi_started);
  if (mpi_started == 0) {
    start_mpi(argc, argv);
    keep_blas_on_one_thread();
    owns_mpi_ = true;
  }
  PetscBool slepc_started = PETSC_FALSE;
  check(SlepcInitialized(&slepc_started));
  if (slepc_started == PETSC_FALSE) {
    check(SlepcInitialize(&argc, &argv, nullptr, nullptr));
    owns_slepc_ = true;
  }
  prepare_log();
}

Session::~Session() {
  if (owns_slepc_) static_cast<void>(SlepcFinalize());
  if (!owns_mpi_) return;
  MPI_Finalize();
  if (!session_folder.empty()) rmdir(session_folder.c_str());
}

}  // namespace tarry
