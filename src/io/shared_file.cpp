#include "io/shared_file.hpp"

#include <string>

namespace tarry {

std::filesystem::path shared_partial_path(const Comm& comm, const std::filesystem::path& path) {
  std::string partial;
  comm.on_root([&] { partial = fresh_partial_path(path).string(); });
  comm.broadcast(partial);
  return partial;
}

void write_together(const Comm& comm, const std::filesystem::path& path,
                    const std::function<void(File&)>& write) {
  comm.together([&] {
    File file(path, File::Mode::update);
    write(file);
    file.sync();
  });
}

}  // namespace tarry
