// Generated from the OpenAPI document by "npm run api-types". Do not edit.
export interface paths {
    "/api/pipelines": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Every pipeline, with its problems, its last run and what it has published */
        get: operations["PipelinesController_list"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** One pipeline, with its problems, its last run and what it has published */
        get: operations["PipelinesController_get"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/problems/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /** Dismiss a problem, until a run meets it again */
        delete: operations["PipelinesController_dismiss"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/files": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Stream a file into the pipeline's inbox */
        post: operations["InboxController_upload"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/inbox": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** The files that wait for the next run, in the order in which it would load them */
        get: operations["InboxController_list"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/inbox/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /** Take a file out of the inbox; 404 if it no longer waits */
        delete: operations["InboxController_remove"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/runs": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Start a run on the pipeline's inbox and configured sources */
        post: operations["RunsController_start"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/runs": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List runs, newest first */
        get: operations["RunsController_list"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/runs/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** A run's status, steps and row counts */
        get: operations["RunsController_get"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/runs/{id}/logs": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** What a run's steps have logged, oldest first */
        get: operations["RunsController_logs"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/runs/{id}/cancel": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Ask a run to stop, and to take back the rows that it has loaded; 409 if it has ended */
        post: operations["RunsController_cancel"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/runs/{id}/retry": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Start a new run that does what a failed or cancelled one was asked to; 409 for any other */
        post: operations["RunsController_retry"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/events": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Server-sent events: "run" with { pipeline, id } and "publication" with { pipeline, revision } */
        get: operations["EventsController_all"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/runs/{id}/events": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Server-sent events: "run" with the whole run, now and at each change, until it has ended */
        get: operations["EventsController_run"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/tables": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** A pipeline's sources and tables, each with what it reads */
        get: operations["TablesController_list"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/lineage": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** What a column is made from, and what is made from it */
        get: operations["TablesController_lineage"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/tables/{table}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** A page of a published table, in the order of its key unless it is sorted */
        get: operations["TablesController_page"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/tables/{table}/csv": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Stream all rows that pass the filters, as CSV */
        get: operations["TablesController_csv"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/tables/{table}/profile": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Each column's nulls, distinct values, range and commonest values, in the rows that pass the filters */
        get: operations["TablesController_profile"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/table": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** A page of accidents.gold_final_accidents, as a bare array */
        get: operations["TablesController_accidents"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/quarantine": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Rejected rows: how many for each cause, and a page of them as they came */
        get: operations["QuarantineController_list"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/quarantine/csv": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Stream all rejected rows that pass the filters, as CSV */
        get: operations["QuarantineController_csv"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/batches": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** A page of the ledger, newest first, with what each batch's run changed */
        get: operations["BatchesController_list"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/batches/{batch}/withdraw": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Start a run that takes a batch out of use, with the other parts of its snapshot */
        post: operations["BatchesController_withdraw"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/batches/{batch}/replace": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Start a run that withdraws a batch, and loads staged files for its logical date */
        post: operations["BatchesController_replace"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/checks/{check}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** A page of the rows that break a failing check, named table.check, with their files and lines */
        get: operations["ChecksController_list"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/checks/{check}/csv": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Stream all those rows, as CSV */
        get: operations["ChecksController_csv"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/dashboard": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** A pipeline's panels, and its filters with their choices */
        get: operations["DashboardController_layout"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/panels/{panel}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** A panel's rows under the given filters, and how to draw them */
        get: operations["DashboardController_panel"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/maps/{map}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** The outlines of a map's regions */
        get: operations["DashboardController_map"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/models": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** A pipeline's models, with their versions */
        get: operations["ModelsController_list"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/models/{model}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** A model's versions, newest first, and its promotion log */
        get: operations["ModelsController_get"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/models/{model}/versions/{version}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** One version's parameters and report */
        get: operations["ModelsController_version"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/models/{model}/versions/{version}/promote": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Start a run that makes this version live, scores all rows again and publishes */
        post: operations["ModelsController_promote"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/models/{model}/rollback": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Start a run that goes back to the version that was live before */
        post: operations["ModelsController_rollback"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/models/{model}/inputs": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** The columns that the live version's features read */
        get: operations["ModelsController_inputs"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/models/{model}/predict": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Score rows with the live version, with each feature's contribution */
        post: operations["ModelsController_predict"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/schedules": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List schedules with their next time */
        get: operations["SchedulesController_list"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/schedules": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Add a schedule */
        post: operations["SchedulesController_add"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/schedules/{name}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /** Remove a schedule that was added */
        delete: operations["SchedulesController_remove"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/schedules/{name}/pause": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Pause a schedule */
        post: operations["SchedulesController_pause"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/schedules/{name}/resume": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Resume a schedule */
        post: operations["SchedulesController_resume"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/schedules/{name}/trigger": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Start a schedule's run now */
        post: operations["SchedulesController_trigger"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/schedules/{name}/backfill": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Run each of the dates in a range that the schedule has a run for, in order */
        post: operations["SchedulesController_backfill"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/backfills": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** The progress of the backfills that run and of the last five that ended, newest first */
        get: operations["SchedulesController_backfills"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/backfills/{id}/stop": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Stop a backfill, and cancel the date in progress. The dates that are done stay done */
        post: operations["SchedulesController_stopBackfill"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/alerts": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List alerts, newest first */
        get: operations["AlertsController_list"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/streams": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List streams with their rate and lag */
        get: operations["StreamsController_list"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/chains": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List which live pipelines read which */
        get: operations["FollowersController_chains"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/destinations": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List destinations with what they have been sent */
        get: operations["FollowersController_destinations"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/destinations/{name}/pause": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Pause a destination */
        post: operations["FollowersController_pause"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/destinations/{name}/resume": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Resume a destination, or try a failing one now */
        post: operations["FollowersController_resume"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/pipelines/{pipeline}/destinations/{name}/resend": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Send a destination its whole table again */
        post: operations["FollowersController_resend"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/session": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** What the caller may do */
        get: operations["SessionController_get"];
        put?: never;
        /** Sign a browser in: sets a cookie that stands for the request's token for 12 hours */
        post: operations["SessionController_signIn"];
        /** Sign a browser out */
        delete: operations["SessionController_signOut"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/health": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Whether Postgres and Temporal answer; 503 if not */
        get: operations["HealthController_health"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/metrics": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Runs, step times, rows, quarantine and stream lag, for Prometheus */
        get: operations["MetricsController_metrics"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
}
export type webhooks = Record<string, never>;
export interface components {
    schemas: {
        Error: {
            statusCode: number;
            error: string;
            message: string;
        };
        Pipeline: {
            name: string;
            description?: string;
            /** @description Why its definition cannot be compiled */
            error?: string;
            /** @description All else that is wrong with it now, errors first */
            problems: components["schemas"]["Problem"][];
            lastRun?: components["schemas"]["Run"];
            publication?: {
                revision: number;
                /** Format: date-time */
                publishedAt: string;
                /** @description Its rows are generated sample data */
                isSample: boolean;
                tables: {
                    name: string;
                    rows: number;
                }[];
            };
        };
        Problem: {
            /** @enum {string} */
            kind: "failed run" | "failing check" | "unloaded input" | "stale source" | "paused schedule" | "stream" | "destination";
            /** @description The run, check, file, source, schedule, topic or destination */
            name: string;
            /** @enum {string} */
            severity: "error" | "warning";
            message: string;
            /** Format: date-time */
            since?: string;
            /** @description The last run that met it */
            runId?: string;
            /** @description Set if it can be dismissed */
            id?: number;
        };
        Run: {
            id: string;
            pipeline: string;
            /** @enum {string} */
            status: "queued" | "running" | "completed" | "failed" | "cancelled";
            trigger: string;
            /** @description In a chain: the publications that it follows. A stream's has no run */
            startedBy: {
                pipeline: string;
                runId: string | null;
            }[];
            /** @description The runs that followed it in a chain. Lists of runs leave it out */
            started?: {
                id: string;
                pipeline: string;
                /** @enum {string} */
                status: "queued" | "running" | "completed" | "failed" | "cancelled";
            }[];
            /** @description For a retry: the original run */
            repeats: string | null;
            /** @description The logical date */
            date: string;
            /** @description The names of its first 20 files, and of the sources that other connectors fetch */
            inputs: string[];
            inputCount: number;
            rows: {
                read: number;
                accepted: number;
                quarantined: number;
            };
            /** @description What became of the sources' rows */
            changes: {
                inserted: number;
                updated: number;
                unchanged: number;
                deleted: number;
            };
            /** @description Accepted rows that lost to a later row with their key */
            replacedRows: number;
            seconds: number;
            steps: {
                name: string;
                kind: string;
                target?: string;
                after: string[];
                /** @enum {string} */
                status: "pending" | "running" | "completed" | "failed" | "cancelled" | "skipped";
                attempts: number;
                seconds: number;
                rows: number | null;
                detail: string | null;
                /** Format: date-time */
                startedAt: string | null;
                /** Format: date-time */
                finishedAt: string | null;
            }[];
            warnings: string[];
            error?: string;
            /** @description What the run is waiting for, as a sentence. Lists of runs leave it out */
            waiting?: string;
            snapshot: number | null;
            /** Format: date-time */
            createdAt: string;
            /** Format: date-time */
            startedAt: string | null;
            /** Format: date-time */
            finishedAt: string | null;
            temporalUrl: string | null;
        };
        WaitingFile: {
            id: string;
            name: string;
            bytes: number;
            /** Format: date-time */
            arrivedAt: string;
        };
        LogLine: {
            /** Format: date-time */
            at: string;
            step: string;
            message: string;
        };
        RunOptions: {
            /** @enum {string} */
            retrain?: "auto" | "always" | "never";
            /** @description Take files even if their content was loaded before */
            again?: boolean;
            /** @description Compute this table, or with true every table, from nothing */
            rebuild?: boolean | string;
            /** @description Accept a snapshot that deletes over half of its source's rows */
            allowDeletes?: boolean;
            read?: {
                source?: string;
                /** @enum {string} */
                dateOrder?: "day-first" | "month-first";
                /** @enum {string} */
                decimalMark?: "." | ",";
                encoding?: string;
                separator?: string;
                sheet?: string;
                maxRejectedShare?: number;
            };
        };
        Table: {
            name: string;
            /** @enum {string} */
            kind: "source" | "silver" | "derived" | "scores";
            description?: string;
            /** @description The sources and tables that it reads */
            inputs: string[];
            key: string[];
            fields: components["schemas"]["Field"][];
            /** @description As now defined, with DuckDB's types */
            columns: {
                name: string;
                type: string;
                description?: string;
            }[];
            isView: boolean;
            publish: boolean;
            /** @description Null unless Postgres has the table */
            publishedRows: number | null;
        };
        Field: {
            name: string;
            /** @enum {string} */
            type: "number" | "text" | "boolean" | "date" | "timestamp";
            label: string;
            unit?: string;
            /** @enum {string} */
            format?: "number" | "percent" | "plain";
            decimals?: number;
            names?: {
                [key: string]: string;
            };
        };
        Lineage: {
            column: string;
            /** @description The columns that its values are made from, at any distance. table.* is the rows that a count counts */
            upstream: string[];
            /** @description The columns that are made from it, and panels as panel:name */
            downstream: string[];
            /** @description The tables and panels in which it, or a column made from it, filters, joins or groups rows */
            decidesRowsOf: string[];
            edges: {
                from: string;
                to: string;
            }[];
        };
        Page: {
            rows: {
                [key: string]: unknown;
            }[];
            /** @description The rows that pass the filters */
            total: number;
            page: number;
            limit: number;
            /** @description The address of the next page, or null on the last */
            next: string | null;
            /** @description The cursor in that address */
            cursor: string | null;
        };
        Profile: {
            rows: number;
            columns: {
                name: string;
                type: string;
                nulls: number;
                distinct: number;
                min: unknown;
                max: unknown;
                commonest: {
                    value: unknown;
                    count: number;
                }[];
            }[];
        };
        Quarantine: {
            /** @description Under the other filters, commonest first */
            causes: {
                cause: string;
                count: number;
            }[];
            rows: {
                file: string;
                line: number;
                cause: string;
                reason: string;
                /** @description Its first 10,000 characters */
                raw: string;
            }[];
            total: number;
            page: number;
            limit: number;
        };
        Batches: {
            rows: {
                batch: number;
                file: string;
                source: string;
                /** @enum {string} */
                state: "active" | "sample" | "held" | "withdrawn" | "deferred";
                /** @description Its logical date */
                date: string;
                /** Format: date-time */
                loadedAt: string;
                rows: {
                    read: number;
                    accepted: number;
                    quarantined: number;
                };
                /** @description The live version has its rows */
                isPublished: boolean;
                /** @description Null for a stream's batch */
                run: {
                    id: string;
                    /** @description How many it loaded. They take effect together, so its changes are those of all */
                    batches: number;
                    /** @description What became of the sources' rows */
                    changes: {
                        inserted: number;
                        updated: number;
                        unchanged: number;
                        deleted: number;
                    };
                } | null;
            }[];
            total: number;
            page: number;
            limit: number;
        };
        CheckRows: {
            /** @description What the check expects */
            meaning: string;
            columns: string[];
            rows: {
                values: unknown[];
                /** @description Where it came from: the first 10 lines, of the newest batches */
                lines: {
                    batch: number;
                    file: string;
                    line: number;
                }[];
                lineCount: number;
            }[];
            total: number;
            page: number;
            limit: number;
        };
        Dashboard: {
            filters: components["schemas"]["Filter"][];
            panels: components["schemas"]["Panel"][];
            /** @description The errors of the parts that are left out */
            problems: string[];
        };
        Filter: {
            name: string;
            /** @enum {string} */
            kind: "choice" | "dates";
            field: components["schemas"]["Field"];
            multiple: boolean;
            default: string[];
            /** @description For dates, the first and the last day */
            choices: string[];
        };
        Panel: {
            name: string;
            /** @enum {string} */
            kind: "figure" | "bar" | "line" | "heat-map" | "point-map" | "choropleth" | "table" | "what-if" | "confusion-matrix";
            title: string;
            description?: string;
            /** @enum {string} */
            width: "third" | "half" | "two-thirds" | "full";
            /** @description The filters that narrow it */
            filters: string[];
            form?: {
                model: string;
                label: components["schemas"]["Field"];
                inputs: {
                    field: components["schemas"]["Field"];
                    default?: string | number | boolean;
                    choices?: string[];
                }[];
            };
        };
        PanelData: {
            drawing: components["schemas"]["Drawing"];
            fields: components["schemas"]["Field"][];
            rows: {
                [key: string]: unknown;
            }[];
            /** @description The query had more rows than a panel takes */
            isCut: boolean;
            /** @description Instead of rows: the published table to page through, and the filters to ask it with */
            table?: {
                name: string;
                filter: string[];
            };
            /** @description The filters that have a value and do not apply to the panel, or not to these of its tables */
            unapplied?: {
                filter: string;
                tables?: string[];
            }[];
            /** @description For a map: the codes of the states or countries that the filters name */
            focus?: string[];
        };
        Drawing: {
            /** @enum {string} */
            kind: "figure";
        } | {
            /** @enum {string} */
            kind: "table";
        } | {
            /** @enum {string} */
            kind: "bar";
            category: string;
            value: string[];
            series?: string;
            horizontal: boolean;
            stacked: boolean;
            /** @description The number of rows behind each value */
            count?: string;
            /** @description A value with a lower count is set apart */
            minCount?: number;
            interval?: {
                low: string;
                high: string;
                label: string;
            };
            /** @description A line at a number, or at a column's value in the first row */
            reference?: {
                value: number | string;
                label: string;
            };
        } | {
            /** @enum {string} */
            kind: "line";
            x: string;
            value: string[];
            series?: string;
            /** @description The number of rows behind each value */
            count?: string;
            /** @description A value with a lower count is set apart */
            minCount?: number;
            interval?: {
                low: string;
                high: string;
                label: string;
            };
            /** @description A line at a number, or at a column's value in the first row */
            reference?: {
                value: number | string;
                label: string;
            };
        } | {
            /** @enum {string} */
            kind: "heat-map";
            x: string;
            y: string;
            value: string;
        } | {
            /** @enum {string} */
            kind: "point-map";
            /** @enum {string} */
            map: "us-states" | "us-counties" | "world";
            latitude: string;
            longitude: string;
            value: string;
            size?: string;
            /** @description The number of rows behind each value */
            count?: string;
            /** @description A value with a lower count is set apart */
            minCount?: number;
        } | {
            /** @enum {string} */
            kind: "choropleth";
            /** @enum {string} */
            map: "us-states" | "us-counties" | "world";
            region: string;
            value: string;
            sets?: string;
            /** @description The number of rows behind each value */
            count?: string;
            /** @description A value with a lower count is set apart */
            minCount?: number;
        };
        Shape: {
            id: string;
            name: string;
            aliases: string[];
            /** @description The coordinates of a GeoJSON MultiPolygon */
            polygons: number[][][][];
        };
        Model: {
            name: string;
            description?: string;
            liveVersion: number | null;
            /** @description Where a rollback would go now, if anywhere */
            rollbackVersion: number | null;
            versions: components["schemas"]["ModelVersion"][];
            /** @description The latest 200 scores on rows that were labelled after training, oldest first */
            onNewRows: components["schemas"]["NewRowScore"][];
            promotions: {
                model: string;
                version: number | null;
                action: string;
                reason: string;
                runId: string;
                at: string;
            }[];
        };
        ModelVersion: {
            model: string;
            version: number;
            /** @enum {string} */
            state: "live" | "replaced" | "rolled back" | "rejected" | "dropped";
            isLive: boolean;
            isSample: boolean;
            isDropped: boolean;
            runId: string;
            snapshot: number;
            tableRows: number;
            createdAt: string;
            /** @description The score beside its baseline, and any warning about it */
            summary: string;
            parameters: {
                [key: string]: unknown;
            };
            report: components["schemas"]["ModelReport"];
            /** @description The latest 200 scores on rows that were labelled after training, oldest first */
            onNewRows: components["schemas"]["NewRowScore"][];
        };
        ModelReport: {
            /** @enum {string} */
            task: "classification" | "regression";
            learner: string;
            headline: {
                metric: string;
                score: number;
                /** @description The ends of the 95% interval */
                interval?: number[];
                baseline: number;
                baselineName: string;
                higherIsBetter: boolean;
            };
            beatsBaseline: boolean;
            /** @description The versions that a Python learner ran with */
            packages?: {
                [key: string]: string;
            };
            trainingRows: number;
            testRows: number;
            split: string;
            /** @description After a time split: the rows on which the version was then fitted again */
            refit?: {
                rows: number;
                lastDay: string;
            };
            model: {
                classes?: ({
                    label: string | number | boolean;
                    rows: number;
                    precision: number;
                    recall: number;
                    f1: number;
                } & {
                    [key: string]: unknown;
                })[];
                /** @description Rows by actual and then predicted class */
                confusion?: number[][];
            } & {
                [key: string]: unknown;
            };
            segments?: {
                name: string;
                values: {
                    value: string | null;
                    rows: number;
                    score: number | null;
                    /** @description The ends of the 95% interval */
                    interval: number[] | null;
                    baseline: number | null;
                }[];
                /** @description The mean of their scores, weighted by rows */
                within: {
                    rows: number;
                    score: number | null;
                    /** @description The ends of the 95% interval */
                    interval: number[] | null;
                    baseline: number | null;
                } | null;
            }[];
            importance: {
                feature: string;
                share: number;
            }[];
            /** @description The strongest leak */
            leak?: {
                feature: string;
                errorRemoved: number;
            };
            /** @description All of them, strongest first */
            leaks?: {
                feature: string;
                errorRemoved: number;
            }[];
            /** @description If it was rejected: its score and the live version’s on the same rows */
            rejection?: string;
            warnings: string[];
        } & {
            [key: string]: unknown;
        };
        NewRowScore: {
            version: number;
            batch: number;
            rows: number;
            score: number | null;
            /** @description The ends of the 95% interval */
            interval: number[] | null;
            baseline: number | null;
            /** @description False while the batch has too few rows, or only one class */
            isJudged: boolean;
            /** @description Clearly worse than the version's held-out score */
            isWorse: boolean;
            runId: string;
            at: string;
        };
        ModelInputs: {
            /** @description The live version */
            version: number | null;
            inputs: {
                field: components["schemas"]["Field"];
                /**
                 * @description What stands in for a missing value
                 * @enum {string}
                 */
                fill?: "mean" | "median" | "zero";
                /** @description The categories seen in training, or the commonest */
                suggestions?: string[];
            }[];
        };
        Schedule: {
            pipeline: string;
            name: string;
            cron: string;
            timeZone: string;
            dateOffsetDays: number;
            catchUpHours: number;
            /** @description It comes from the pipeline's definition */
            isDeclared: boolean;
            isPaused: boolean;
            /** Format: date-time */
            nextRunAt: string | null;
            /** @description The next three times. None while it is paused */
            nextRuns: string[];
        };
        Backfill: {
            /** @description Its workflow */
            id: string;
            pipeline: string;
            schedule: string;
            dates: string[];
            /** @enum {string} */
            status: "running" | "finished" | "stopped";
            /** Format: date-time */
            createdAt: string;
            /** @description The newest run of each date that has one, which may be a retry */
            runs: {
                /** @description The logical date */
                date: string;
                id: string;
                /** @enum {string} */
                status: "queued" | "running" | "completed" | "failed" | "cancelled";
            }[];
            /** @description Dates whose run completed */
            done: number;
            failed: number;
            /** @description The other dates, so also those whose run was cancelled */
            left: number;
        };
        Alert: {
            id: number;
            pipeline: string;
            /** @enum {string} */
            kind: "row" | "summary" | "failed run" | "stale source" | "stream" | "model score" | "destination";
            /** @description The declared alert, the run, the source, the topic, the model or the destination */
            name: string;
            message: string;
            rows: {
                [key: string]: unknown;
            }[];
            /**
             * @description none: no webhook was set
             * @enum {string}
             */
            delivery: "none" | "pending" | "delivered" | "failed";
            idempotencyKey: string;
            attempts: number;
            error: string | null;
            /** Format: date-time */
            raisedAt: string;
            /** Format: date-time */
            deliveredAt: string | null;
        };
        Stream: {
            pipeline: string;
            topic: string;
            /** @enum {string} */
            status: "running" | "waiting" | "stopped" | "failed";
            messages: number;
            quarantined: number;
            /** @description Offsets that the broker deleted before they were read */
            lost: number;
            lag: number | null;
            /** @description Messages a second */
            rate: number;
            notice: string | null;
            problem: string | null;
            /** Format: date-time */
            updatedAt: string;
        };
        ChainLink: {
            upstream: string;
            reader: string;
            /** @description The tables of upstream that reader reads */
            tables: string[];
            /** @description A change to them starts a run of reader */
            runs: boolean;
        };
        Destination: {
            pipeline: string;
            name: string;
            from: string;
            /** @enum {string} */
            status: "up to date" | "sending" | "failing" | "paused" | "sample data";
            /** @description Rows, over all confirmed batches */
            upserted: number;
            deleted: number;
            /** @description Rows left of the delivery under way. Later publications may add more */
            remaining: number | null;
            /** Format: date-time */
            sentAt: string | null;
            /** @description In a row */
            failures: number;
            /** Format: date-time */
            failingSince: string | null;
            error: string | null;
            /** @description The last lines that its function printed */
            log: string[];
        };
        Session: {
            canWrite: boolean;
            needsToken: boolean;
        };
    };
    responses: never;
    parameters: never;
    requestBodies: never;
    headers: never;
    pathItems: never;
}
export type $defs = Record<string, never>;
export interface operations {
    PipelinesController_list: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Pipeline"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    PipelinesController_get: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Pipeline"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    PipelinesController_dismiss: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                id: number;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Pipeline"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    InboxController_upload: {
        parameters: {
            query: {
                name: string;
                /** @description Keep it from every run but the one that names its id in "uploads" */
                staged?: "true" | "false";
            };
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/octet-stream": string;
            };
        };
        responses: {
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        /** @description Differs if a file of that name was waiting */
                        name: string;
                        bytes: number;
                        /** @description Of a staged file */
                        id?: string;
                    };
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    InboxController_list: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["WaitingFile"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    InboxController_remove: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    RunsController_start: {
        parameters: {
            query?: never;
            header?: {
                /** @description A repeated key gives the run that it first started */
                "idempotency-key"?: string;
            };
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": {
                    /** @enum {string} */
                    retrain?: "auto" | "always" | "never";
                    /** @description Take files even if their content was loaded before */
                    again?: boolean;
                    /** @description Compute this table, or with true every table, from nothing */
                    rebuild?: boolean | string;
                    /** @description Accept a snapshot that deletes over half of its source's rows */
                    allowDeletes?: boolean;
                    read?: {
                        source?: string;
                        /** @enum {string} */
                        dateOrder?: "day-first" | "month-first";
                        /** @enum {string} */
                        decimalMark?: "." | ",";
                        encoding?: string;
                        separator?: string;
                        sheet?: string;
                        maxRejectedShare?: number;
                    };
                    date?: string;
                    /** @description The ids of staged files. The run takes them all, or is not started */
                    uploads?: string[];
                    /** @description Read neither the inbox nor the configured sources */
                    uploadsOnly?: boolean;
                };
            };
        };
        responses: {
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    RunsController_list: {
        parameters: {
            query?: {
                pipeline?: string;
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    RunsController_get: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    RunsController_logs: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["LogLine"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    RunsController_cancel: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    RunsController_retry: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["RunOptions"];
            };
        };
        responses: {
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    EventsController_all: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/event-stream": string;
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    EventsController_run: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/event-stream": string;
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    TablesController_list: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Table"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    TablesController_lineage: {
        parameters: {
            query: {
                /** @description As table.column */
                column: string;
            };
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Lineage"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    TablesController_page: {
        parameters: {
            query?: {
                /** @description column:operator:value, with eq, ne, lt, lte, gt, gte or contains; or column:blank, column:filled */
                filter?: string[];
                /** @description A column, with a leading - for largest first */
                sort?: string;
                page?: number;
                limit?: number;
                /** @description From the page before. With it, page is only echoed */
                cursor?: string;
            };
            header?: never;
            path: {
                pipeline: string;
                table: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Page"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    TablesController_csv: {
        parameters: {
            query?: {
                /** @description column:operator:value, with eq, ne, lt, lte, gt, gte or contains; or column:blank, column:filled */
                filter?: string[];
                /** @description A column, with a leading - for largest first */
                sort?: string;
            };
            header?: never;
            path: {
                pipeline: string;
                table: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/csv": string;
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    TablesController_profile: {
        parameters: {
            query?: {
                /** @description column:operator:value, with eq, ne, lt, lte, gt, gte or contains; or column:blank, column:filled */
                filter?: string[];
            };
            header?: never;
            path: {
                pipeline: string;
                table: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Profile"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    TablesController_accidents: {
        parameters: {
            query?: {
                /** @description column:operator:value, with eq, ne, lt, lte, gt, gte or contains; or column:blank, column:filled */
                filter?: string[];
                /** @description A column, with a leading - for largest first */
                sort?: string;
                page?: number;
                limit?: number;
                /** @description From the page before. With it, page is only echoed */
                cursor?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        [key: string]: unknown;
                    }[];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    QuarantineController_list: {
        parameters: {
            query?: {
                /** @description Only the rows with this cause */
                cause?: string;
                /** @description Only the rows that this run read */
                run?: string;
                /** @description Only this batch's rows */
                batch?: number;
                /** @description Only the rows whose file, reason or text has this, in any case */
                search?: string;
                page?: number;
                limit?: number;
            };
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Quarantine"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    QuarantineController_csv: {
        parameters: {
            query?: {
                /** @description Only the rows with this cause */
                cause?: string;
                /** @description Only the rows that this run read */
                run?: string;
                /** @description Only this batch's rows */
                batch?: number;
                /** @description Only the rows whose file, reason or text has this, in any case */
                search?: string;
            };
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/csv": string;
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    BatchesController_list: {
        parameters: {
            query?: {
                page?: number;
                limit?: number;
                /** @description Only the batches that this run read */
                run?: string;
                /** @description Only the batches in use that have yet to pass the checks */
                unpublished?: string;
            };
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Batches"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    BatchesController_withdraw: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                batch: number;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    BatchesController_replace: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                batch: number;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": {
                    /** @enum {string} */
                    retrain?: "auto" | "always" | "never";
                    /** @description Take files even if their content was loaded before */
                    again?: boolean;
                    /** @description Compute this table, or with true every table, from nothing */
                    rebuild?: boolean | string;
                    /** @description Accept a snapshot that deletes over half of its source's rows */
                    allowDeletes?: boolean;
                    read?: {
                        source?: string;
                        /** @enum {string} */
                        dateOrder?: "day-first" | "month-first";
                        /** @enum {string} */
                        decimalMark?: "." | ",";
                        encoding?: string;
                        separator?: string;
                        sheet?: string;
                        maxRejectedShare?: number;
                    };
                    /** @description The ids of staged files. The run takes them all, or is not started */
                    uploads: string[];
                };
            };
        };
        responses: {
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    ChecksController_list: {
        parameters: {
            query?: {
                page?: number;
                limit?: number;
            };
            header?: never;
            path: {
                pipeline: string;
                check: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["CheckRows"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    ChecksController_csv: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                check: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/csv": string;
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    DashboardController_layout: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Dashboard"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    DashboardController_panel: {
        parameters: {
            query?: {
                /** @description name:value for one of the dashboard's filters, such as state:Ohio or date:2024-01-01..2024-01-31. name: clears its default */
                filter?: string[];
            };
            header?: never;
            path: {
                pipeline: string;
                panel: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["PanelData"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    DashboardController_map: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                map: "us-states" | "us-counties" | "world";
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Shape"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    ModelsController_list: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Model"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    ModelsController_get: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                model: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Model"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    ModelsController_version: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                model: string;
                version: number;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["ModelVersion"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    ModelsController_promote: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                model: string;
                version: number;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    ModelsController_rollback: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                model: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    ModelsController_inputs: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                model: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["ModelInputs"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    ModelsController_predict: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                model: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": {
                    /** @description Any columns of the model's table; the rest count as missing */
                    rows: {
                        [key: string]: unknown;
                    }[];
                };
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        model: string;
                        version: number;
                        summary: string;
                        /**
                         * @description What picks a class: its probability times its weight, or a Python learner's own predict
                         * @enum {string}
                         */
                        chosenBy: "weights" | "learner";
                        /** @description False for a version of an earlier release, whose numbers are never unfamiliar */
                        hasRanges: boolean;
                        predictions: {
                            prediction: string | number | boolean;
                            confidence?: number;
                            probabilities: {
                                [key: string]: number;
                            };
                            classes: {
                                label: string | number | boolean;
                                probability: number;
                            }[];
                            /** @description Absent for a Python learner, whose contributions are empty */
                            typical?: number;
                            contributions: {
                                feature: string;
                                value: (number | string) | null;
                                contribution: number;
                                probabilities: {
                                    [key: string]: number;
                                };
                            }[];
                            /** @description Numbers outside their training range, and categories that no training row had */
                            unfamiliar: {
                                feature: string;
                                value: number | string;
                                range?: (number | string)[];
                            }[];
                        }[];
                    };
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SchedulesController_list: {
        parameters: {
            query?: {
                pipeline?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Schedule"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SchedulesController_add: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": {
                    cron: string;
                    /** @default UTC */
                    timeZone?: string;
                    /** @default 0 */
                    dateOffsetDays?: number;
                    /** @default 24 */
                    catchUpHours?: number;
                    name: string;
                };
            };
        };
        responses: {
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Schedule"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SchedulesController_remove: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                name: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Schedule"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SchedulesController_pause: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                name: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Schedule"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SchedulesController_resume: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                name: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Schedule"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SchedulesController_trigger: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                name: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SchedulesController_backfill: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                name: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": {
                    /** @description The first logical date, as 2024-01-31 */
                    from: string;
                    /** @description The last logical date, included */
                    to: string;
                };
            };
        };
        responses: {
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Backfill"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SchedulesController_backfills: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        /** @description Why the pipeline cannot be backfilled. Null if it can */
                        refusal: string | null;
                        backfills: components["schemas"]["Backfill"][];
                    };
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SchedulesController_stopBackfill: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Backfill"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    AlertsController_list: {
        parameters: {
            query?: {
                pipeline?: string;
                limit?: number;
                /** @description Only alerts with a lower id */
                before?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Alert"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    StreamsController_list: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Stream"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    FollowersController_chains: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["ChainLink"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    FollowersController_destinations: {
        parameters: {
            query?: {
                pipeline?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Destination"][];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    FollowersController_pause: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                name: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Destination"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    FollowersController_resume: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                name: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Destination"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    FollowersController_resend: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                pipeline: string;
                name: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Destination"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SessionController_get: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Session"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SessionController_signIn: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Session"];
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    SessionController_signOut: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    HealthController_health: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        /** @enum {string} */
                        status: "ok";
                    };
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    MetricsController_metrics: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/plain": string;
                };
            };
            /** @description Any error */
            default: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
}
