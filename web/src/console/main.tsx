import "./console.css";
import { Anchor } from "@mantine/core";
import { Link, Route, Switch } from "wouter";
import { caller } from "../shared/api";
import { LoggedIn } from "../shared/Login";
import { staff } from "../shared/session";
import { start } from "../shared/start";
import { Operations } from "./Operations";
import { Shell } from "./Shell";
import { title } from "./titles";

function Console() {
  const operators = (
    <Anchor component={Link} href="/operations" size="sm" ta="center">
      {title("operations")}
    </Anchor>
  );
  return (
    <Switch>
      <Route path="/operations">
        <Operations />
      </Route>
      <Route>
        <LoggedIn title={title("console")} extra={operators}>
          {(user) => <Shell user={user} />}
        </LoggedIn>
      </Route>
    </Switch>
  );
}

caller.credentials = staff();
start(Console, { isPhone: false });
