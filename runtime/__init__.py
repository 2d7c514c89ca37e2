"""What every other layer stands on: errors, checks of arguments, files, threads, and the kernels' machinery.

Nothing here computes any geometry. Results never depend on the count of threads or on the state of the kernel cache.

For kernels, read `kernels`, then `arrays` and `records`. Behind them, `compiler/` and `native/` make machine code,
`building` and `forecast` share that work among cores, and `cache` keeps it. For the rest, read `errors` and `checks`.
The public names are in `berncsg`.
"""
