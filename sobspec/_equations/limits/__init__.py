"""Solutions on the line with finite limits at infinity: u = b + v, where only v decays.

`reading` finds the limits of the data, and `limit` follows each in time. `background` has the known
function b that joins them, and `remainder` the equation of v. `posing` puts these together.
"""
