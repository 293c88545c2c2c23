// Small sound files of every kind that the library reads, for the fuzzer to damage.
#ifndef RETQSS_TESTS_FUZZ_SAMPLES_H
#define RETQSS_TESTS_FUZZ_SAMPLES_H

#define VTK "# vtk DataFile Version 3.0\ntitle\nASCII\nDATASET "
#define CUBE "0 0 0\n1 0 0\n1 1 0\n0 1 0\n0 0 1\n1 0 1\n1 1 1\n0 1 1\n"
#define CUBE_FACES "4 0 3 2 1\n4 4 5 6 7\n4 0 1 5 4\n4 2 3 7 6\n4 0 4 7 3\n4 1 2 6 5\n"

static const char *const mesh_samples[] = {
    VTK "UNSTRUCTURED_GRID\nPOINTS 12 float\n" CUBE "0.5 0.5 2\n2 0 0\n2 1 0\n0.5 -1 1.5\n"
        "CELLS 6 34\n8 0 1 2 3 4 5 6 7\n5 4 5 6 7 8\n6 1 9 5 2 10 6\n4 4 5 8 11\n4 0 1 2 3\n1 8\n"
        "CELL_TYPES 6\n12 14 13 10 9 1\nCELL_DATA 6\nSCALARS a%20b int 1\nLOOKUP_TABLE t\n"
        "1 2 3 4 5 6\nLOOKUP_TABLE t 1\n0 0 0 1\nFIELD f 2\ns 1 6 string\na\nb\nc\n\ne\nf\n"
        "b 1 6 bit\n1 0 1 0 1 1\nMETADATA\nCOMPONENT_NAMES\nx\n\nPOINT_DATA 12\n"
        "COLOR_SCALARS c 1\n0 0 0 0 0 0 1 1 1 1 1 1\n",
    VTK "UNSTRUCTURED_GRID\nPOINTS 9 double\n" CUBE "0.5 0.5 2\nCELLS 3 36\nOFFSETS vtktypeint64\n"
        "0 31 36\nCONNECTIVITY vtktypeint64\n6\n" CUBE_FACES "4 5 6 7 8\nCELL_TYPES 2\n42 14\n",
    VTK "UNSTRUCTURED_GRID\nPOINTS 9 float\n0 0 0\n1 0 0\n2 0 0\n3 1 0\n2 2 0\n1 2 0\n0 1 0\n"
        "-1 0 0\n1 -1 0\nCELLS 4 23\n7 0 1 2 3 4 5 6\n6 7 0 6 1 1 1\n4 0 8 1 2\n2 2 3\n"
        "CELL_TYPES 4\n7 22 6 3\nCELL_DATA 4\nSCALARS s float\n1 2 3 4\n",
    VTK "POLYDATA\nPOINTS 12 float\n" CUBE ".2 .2 .2\n.8 .2 .2\n.2 .8 .2\n.2 .2 .8\n"
        "LINES 1 3\n2 0 1\nPOLYGONS 6 30\n" CUBE_FACES "TRIANGLE_STRIPS 1 7\n6 8 9 10 11 8 9\n"
        "CELL_DATA 8\nSCALARS s float\nLOOKUP_TABLE default\n0 1 1 1 1 1 1 2\n",
    VTK "STRUCTURED_POINTS\nDIMENSIONS 3 2 2\nORIGIN 0 0 0\nSPACING 1 2 3\n"
        "CELL_DATA 2\nVECTORS v float\n1 2 3 4 5 6\n",
    VTK "RECTILINEAR_GRID\nDIMENSIONS 3 2 1\nX_COORDINATES 3 float\n0 1 3\n"
        "Y_COORDINATES 2 float\n0 1\nZ_COORDINATES 1 float\n0\n",
    VTK "STRUCTURED_GRID\nDIMENSIONS 3 2 1\nPOINTS 6 float\n"
        "0 0 0 1 0 0.2 2 0 0 0 1 0 1 1 0.1 2 1 0\n",
    "OFF\n# a cube\n8 6 12\n" CUBE CUBE_FACES,
    "COFF 6 8 0\n0 0 0 1 1 1\n0 0 1\n1 0 0\n0 1 0\n-1 0 0\n0 -1 0\n3 0 1 3\n3 0 2 1\n3 0 3 2\n"
    "3 1 2 3\n3 0 1 5\n3 0 4 1\n3 0 5 4\n3 1 4 5\n",
    // Seams: a vertex within an edge, one that is rounded apart, and a repeated face.
    "OFF\n10 8 0\n" CUBE "0.5 0 0\n1 1 1.0000001\n3 0 3 8\n4 8 3 2 1\n4 4 5 9 7\n4 0 1 5 4\n"
    "4 2 3 7 6\n4 0 4 7 3\n4 1 2 6 5\n4 1 2 6 5\n",
    // A bent baffle that ends on a wall, and a second body that reaches into the first.
    "OFF\n14 12 0\n" CUBE ".5 .5 .2\n.5 .5 .8\n.8 .8 .8\n2 1 1\n1 2 1\n1 1 2\n" CUBE_FACES
    "3 0 4 8\n3 8 4 9\n3 10 11 12\n3 10 12 13\n3 10 13 11\n3 11 13 12\n",
    VTK "STRUCTURED_GRID\nDIMENSIONS 2 2 3\nPOINTS 12 int\n0 0 0 1 0 0 0 1 0 1 1 0 0 0 1 1 0 1\n"
        "0 1 1 1 1 1 0 0 2 1 0 2 0 1 2 1 1 2\nCELL_DATA 2\nFIELD f 4\nvtkGhostType 1 2 char\n0 16\n"
        "mesh:reordered 1 2 int\n3 1\n#n 1 2 int\n1 2\nmesh:unwelded 1 2 int\n1 1\nPOINT_DATA 12\n"
        "SCALARS vtkGhostType char\n2 0 0 0 0 0 0 0 0 0 0 1\n",
    "cube.off\n\"CUBE.OFF\"\n./cube.off # again\n",
};

#define LISTED_FILE ("OFF\n8 6 12\n" CUBE CUBE_FACES)

static const char *const table_samples[] = {
    "# starts\n0.5 0.5 0.5 1 0 0\n1D-1 2 3 4 5 6 7\n",
    "id;x [m];y;z;vx;vy;vz\r\n1;\"0,5\";0;0;1;0;0;\r\n2;1,5;0;0;1;0;0;\r\n",
    "\xEF\xBB\xBFvolume, neighbours\n1, 2, 3\n2: 1\n3\n",
    ",volume,count,n1,n2\n0,1,2,2,3\n1,2,0\n",
    "\"U:0\" \"U:1\" \"U:2\" x-position pos[2] y z0\n\"1\" 1 2 3 4 5 6 7\n\"2\" 1 2 3 4 5 6 7\n",
    ",0,1,2,3,4,5\n0,1.5,2,3,4,5,6\n1,1.5,2,3,4,5,6\n",
};

// A hexahedron, a pyramid, a tetrahedron and a wedge.
#define FACE_LIST_SAMPLE                                                                           \
    "11 (4 0 3 2 1 0 -1) 4 4 5 6 7 0 1 4 0 1 5 4 0 -1 4 2 3 7 6 0 -1 4 0 4 7 3 0 -1 // a note\n"   \
    "4 1 2 6 5 0 3 3 4 5 8 1 2 3 5 6 8 1 -1 3 6 7 8 1 -1 3 7 4 8 1 -1 /* another */ "              \
    "3 4 5 9 2 -1 3 5 8 9 2 -1 3 8 4 9 2 -1 3 1 a 5 3 -1 3 2 6 b 3 -1 4 1 2 b a 3 -1 "             \
    "4 5 a b 6 3 -1)"

#endif
