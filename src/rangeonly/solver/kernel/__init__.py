"""The compiled search. docs/solver.md explains the method.

A *point* is (d.R, d.T, u.R, u.T, z², z z', z'²), where d and u are the trackee's position and
velocity relative to the tracker and z = r.H. A state and its mirror are one point, and m0..m6 stay
smooth and invertible in these coordinates when the orbits are coplanar. A point is a real orbit
when its last three numbers lie on the *cone* (z z')² = z² z'².
"""
