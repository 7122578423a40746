#include <tarry/load_plugin.hpp>

#include <dlfcn.h>
#include <elf.h>
#include <fmt/format.h>

#include <cstring>
#include <exception>
#include <filesystem>
#include <fstream>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <tarry/error.hpp>
#include <tarry/plugin.hpp>

#include "core/comm.hpp"
#include "steppers/plugin/registration.hpp"

namespace tarry {
namespace {

/// The loader maps such a file without a check, and the process dies on touching the missing part.
bool is_cut_short(const std::filesystem::path& file) {
  Elf64_Ehdr header{};
  if (!std::ifstream(file, std::ios::binary).read(reinterpret_cast<char*>(&header), sizeof header))
    return false;
  return std::memcmp(header.e_ident, ELFMAG, SELFMAG) == 0 &&
         header.e_ident[EI_CLASS] == ELFCLASS64 &&
         header.e_shoff > std::filesystem::file_size(file);
}

/// The library is never closed, since the registry and any exception of its own point into it.
const plugin::Manifest& open_plugin(const std::filesystem::path& file) {
  constexpr plugin::Manifest own;
  const std::string advice = fmt::format("compile it again with the headers of {}.{}",
                                         own.major_version, own.minor_version);
  if (!std::filesystem::exists(file)) throw InputError("there is no such file");
  if (is_cut_short(file)) throw InputError("the file is cut short");
  // A bare name would be sought among the system's libraries.
  const std::string path = std::filesystem::absolute(file).string();
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) {
    std::string_view cause = dlerror();
    if (cause.starts_with(path + ": ")) cause.remove_prefix(path.size() + 2);
    if (cause.starts_with("libtarry."))
      throw InputError(fmt::format("{}; {}, and link it to no libtarry", cause, advice));
    if (cause.starts_with("undefined symbol") && cause.find("tarry") != std::string_view::npos)
      throw InputError(
          fmt::format("{}; a plug-in lists its methods in TARRY_PLUGIN, and calls no "
                      "free function of tarry",
                      cause));
    throw InputError(fmt::format("it is no shared library that can be loaded here ({})", cause));
  }
  void* entry = dlsym(library, "tarry_plugin");
  if (entry == nullptr) throw InputError("it is a shared library, but has no TARRY_PLUGIN");
  const plugin::Manifest& found = *reinterpret_cast<const plugin::Manifest* (*)()>(entry)();
  if (found.major_version != own.major_version || found.minor_version != own.minor_version) {
    throw InputError(fmt::format("it was built for tarry {}.{}; {}", found.major_version,
                                 found.minor_version, advice));
  }
  if (found.method_bytes != own.method_bytes)
    throw InputError("it was built with another standard library, or other headers; " + advice);
  return found;
}

}  // namespace

void load_plugin(MPI_Comm comm, const std::filesystem::path& file) {
  static std::set<const plugin::Manifest*> loaded;
  const Comm ranks(comm);
  const plugin::Manifest* manifest = nullptr;
  std::vector<plugin::Method> methods;
  std::string cause;
  try {
    manifest = &open_plugin(file);
    methods = manifest->methods();
    if (methods.empty()) throw InputError("its TARRY_PLUGIN lists no method");
    if (!loaded.contains(manifest)) check_plugin_methods(methods);
  } catch (const std::exception& error) {
    cause = error.what();
  }
  const auto throw_cause = [&] {
    const bool is_everywhere = !ranks.any(cause.empty());
    ranks.together([&] {
      if (cause.empty()) return;
      throw InputError(fmt::format("{}: cannot load this plug-in{}: {}", file.string(),
                                   is_everywhere ? "" : fmt::format(" on rank {}", ranks.rank()),
                                   cause));
    });
  };
  throw_cause();

  // Nodes with disks of their own may hold different files under one name.
  std::string contents;
  for (const plugin::Method& method : methods)
    contents += fmt::format("{} {} {}\n", method.name, method.order, method.version);
  std::string on_root = contents;
  ranks.broadcast(on_root);
  if (contents != on_root) cause = "its methods are not those that rank 0 finds";
  throw_cause();

  if (!loaded.insert(manifest).second) return;
  for (plugin::Method& method : methods) plugin::register_stepper(std::move(method));
}

}  // namespace tarry
