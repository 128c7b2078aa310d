# The free space for each size of robot. A robot uses the least clearance that covers its radius and tracking margin.
# They hold for as long as the last of them is what was last published on `regions`.
ConvexRegions[] sizes  # in the order of rising clearance, all in one frame
