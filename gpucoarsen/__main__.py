from gpucoarsen.cli import main

main()
