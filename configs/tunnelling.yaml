# A wave packet meets a barrier higher than its mean energy, and part of it gets through.
problem: ../problems/tunnelling.py
time: {end: 9}
tolerance: 1e-5
integrals: {transmitted: (x > 0)*abs(u)^2}
checks: {mass: conserved}
