-- Reads and writes one field of a table that has four.
local function drive(pump, turns)
  for i = 1, turns do pump.speed = pump.speed + i end
  return pump.speed
end

print(drive({ id = 1, speed = 0, level = 2, limit = 3 }, 5000000))
