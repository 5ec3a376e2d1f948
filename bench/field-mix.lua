-- For wrk: what phones ask for, in their proportions. Arguments: an entry whose id is @, then the users' tokens.
-- luacheck: globals wrk init request
local entry, headers, queries, count = "", {}, {}, 0
local mix = { ["/forms/tree"] = 45, ["/groups"] = 27, ["/forms/datasets"] = 18 }
local ENTRIES = 9

function init(args)
  math.randomseed(os.time())
  entry = args[1]
  for user = 2, #args do
    local own = { Authorization = "Bearer " .. args[user], ["Accept-Encoding"] = "gzip" }
    for path, share in pairs(mix) do
      local query = wrk.format("GET", path, own)
      for _ = 1, share do
        queries[#queries + 1] = query
      end
    end
    headers[#headers + 1] = { Authorization = own.Authorization, ["Content-Type"] = "application/json" }
  end
end

function request()
  local query = queries[math.random(#queries + ENTRIES * #headers)]
  if query then
    return query
  end
  count = count + 1
  local id = string.format("%08x-0000-4000-8000-%012x", os.time(), count)
  return wrk.format("POST", "/forms/entries", headers[count % #headers + 1], (entry:gsub("@", id)))
end
