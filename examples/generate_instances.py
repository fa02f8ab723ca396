"""Write an instance of each class, with its container, and read it back with its bound."""

import sleighpack

for number in range(1, 10):
    problem = sleighpack.generate(f"class{number}", 30, seed=1)
    sleighpack.write(problem, file := f"class{number}.txt")
    again = sleighpack.read(file)
    print(f"{file}: {again.count} boxes need at least {sleighpack.bound(again)} bins")
    assert again.volume == problem.volume
