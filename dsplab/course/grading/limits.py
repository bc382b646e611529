"""What a submission may hold, and its code may use. docs/grading.md states these figures."""

#: Address space of each process, beyond what the preloaded libraries take.
MAX_MEMORY_BYTES = 2 * 2**30
#: Processes and threads together.
MAX_PROCESSES = 12
#: One file, and all the files in the scratch folder together.
MAX_FILE_BYTES = 64 * 2**20
#: All the code in a notebook, and again all of a student's own modules.
MAX_CODE_BYTES = 2**20
MAX_CELLS = 2000
#: Notebooks from one student.
MAX_NOTEBOOKS = 5
