#pragma once

namespace tarry::test {

/// The unit square as two triangles, in Gmsh's format.
inline constexpr const char* square_mesh =
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n"
    "$EndNodes\n$Elements\n2\n1 2 0 1 2 3\n2 2 0 1 3 4\n$EndElements\n";

}  // namespace tarry::test
