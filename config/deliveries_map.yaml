# The walls and racks around the lanes of deliveries.geojson, as Nav2's map server reads them.
image: deliveries_map.png
resolution: 0.1
origin: [-1.5, -1.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
