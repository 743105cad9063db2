-- Builds, maps and sums a linked list, many times over: allocation, freeing and calls of a closure.
local function build(n)
  local items = nil
  for i = n, 1, -1 do items = { i, items } end
  return items
end

local function map_reversed(f, items)
  local mapped = nil
  while items do
    mapped = { f(items[1]), mapped }
    items = items[2]
  end
  return mapped
end

local function sum(items)
  local total = 0
  while items do
    total = total + items[1]
    items = items[2]
  end
  return total
end

local total = 0
for turn = 1, 3000 do
  total = total + sum(map_reversed(function(x) return x + turn end, build(1000)))
end
print(total)
