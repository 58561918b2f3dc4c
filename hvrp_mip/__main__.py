from hvrp_mip.cli import run

if __name__ == "__main__":
    run()
