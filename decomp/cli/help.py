"""What --help prints."""

HELP = """\
decomp: where to open p centres so that the most people are served and queues stay short,
and decomposition methods for any integer program with blocks.

Try
  python -m decomp                        the bundled town; then open the report.html it names
  python -m decomp instance=homes.csv p=12 radius=800 queue=capacity queue.capacity=3000
  python -m decomp instance=homes.csv p=12 radius=800 queue=time queue.max_minutes=40 \\
      queue.probability=0.85 queue.service_rate=96 queue.visit_rate=0.01 queue.servers=2
  python -m decomp instance=homes.gpkg target=90% radius=800 queue=capacity queue.capacity=3000
  python -m decomp instance=homes.xlsx sites=plots.csv budget=2500000 columns.cost=price radius=800
  python -m decomp assign=nearest staff=30                       a plan that holds, for 30 servers
  python -m decomp instance=homes.csv distances=minutes.csv unit=minutes objective=mean_distance p=7
  python -m decomp method=lagclus instance=324_20_0_2_95 clusters=10
  python -m decomp instance=model.lp dec=model.dec
  python -m decomp -m method=lagclus,colgen clusters=2,5,10      a sweep, with a table at the end
  python -m decomp summarise FOLDER                              the table of a sweep that was killed
  python -m decomp verify FOLDER                                 check a run's plan and bound, exactly
  python -m decomp --version

The problem
  instance=    town, five, a literature name, an .lp or .mps model, or points or areas in a spreadsheet,
               CSV, GeoPackage, Shapefile, GeoJSON, KML or Parquet file, zipped or not
  p=           centres to open
  target=      in place of p: the fewest centres that serve this share of the people, as 0.9 or 90%
  budget=      in place of p, or beside it: the most people that this money serves; see columns.cost=
  staff=       in place of p, or beside it: the most servers in all, which the plan shares out
  radius=      how far people will go: metres if the file says where on Earth it is, else its own unit
  unit=        what the radius and a table of distances are in, such as km or minutes
  objective=   coverage (default); or mean_distance or longest_distance, which serve everybody
  assign=      planned (default), or nearest: people choose, and the promise holds all the same
  baseline=    a network to compare with: existing, sites as [A,B], or an earlier run's folder
  sites=       candidate sites in their own file (default: every point)
  distances=   travel distances or times, as pairs or a matrix (default: straight lines);
               no_route=0 if that number means no route, symmetric=true if each pair is given once
  existing=    sites that stay open and count toward p, as existing=[A,B]; or columns.existing=
  columns.id=  columns.demand=  columns.site_id=  …   where the usual names are not found;
               columns.demand=none counts each row as one
  columns.weight=  what serving a point is worth, if not its people;  columns.group=  figures by group
  crs=         the coordinate system of a file that does not name its own, such as EPSG:31983
  decimal=     point or comma, where a number such as 1.234 is ambiguous
  dec=         a model's blocks, in GCG's format (default: found automatically)

The queue (default: what the instance's name says, else none)
  queue=time       queue.max_minutes=   a visit, wait and service together, lasts at most this
  queue=length     queue.max_length=    an arrival finds at most this many waiting
                   both need queue.probability=, queue.service_rate= (visits a server handles
                   a day), queue.visit_rate= (visits a person makes a day); queue.servers=1
  queue=capacity   queue.capacity=      people a centre may serve
  queue=none

The method
  method=      auto (default), lagclus, colgen, branch_price, lagrangean, lp or mip;
               `python -m decomp method=lagclus --cfg job` lists a method's own options
  clusters=    how many (default: chosen for the bound);  partition=  a CSV of site,cluster
  multipliers= an earlier run's folder, to start from
  start=       a model's solution to start from: a .sol file, or an earlier run's folder
  time_limit=60   gap=0   workers=(all cores)   seed=0
  short_trips= true (default): the last of the time goes to shortening the plan's trips
  log=true     a line an iteration, and a table of where the time went
  pricing=     threads (default), or ray: on the cluster at RAY_ADDRESS, or else a local one

Other jobs
  centres=[A,B]   how many people these centres can serve
  plan=FILE       check and count a given plan (a result.json, or a table of point,site)
  simulate=true   test the promise by simulating each centre's queue
  export=FILE.lp  write the model and its .dec for another solver, and stop

Output goes to outputs/ (multirun/ for a sweep), or to hydra.run.dir= (hydra.sweep.dir=).
Exit code 0: the run ended. 1: verify found a fault. 2: bad input.
130: Ctrl-C, and 143: SIGTERM, each after the best result so far is written."""
