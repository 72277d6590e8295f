openapi: 3.1.0
info:
  title: vifit
  description: 'Fits generalized linear and additive models under any link, keeps them learning from a stream of

    rows, and serves predictions with intervals. Errors are `application/problem+json`, with a stable `code`.

    '
  version: 0.1.0
paths:
  /datasets:
    post:
      tags:
      - Datasets
      summary: Upload a table
      description: 'Stores a table for any number of fits. It may be larger than memory, and appears only once it
        is whole.


        The format, encoding and column types are inferred; `notices` says how, and the options override that.'
      operationId: create_dataset
      responses:
        '201':
          description: The stored dataset.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Dataset'
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '409':
          description: '`in_flight`: A request with this key is still running.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:in_flight
                title: A request with this key is still running
                status: 409
                detail: A request with this key is still running.
                code: in_flight
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid. `invalid_data`: The data are not valid.
            `idempotency_conflict`: The key was used for another request.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      parameters:
      - name: _delimiter
        in: query
        description: 'The character between cells, or its name: comma, semicolon, tab, pipe or space.'
        schema:
          type: string
          examples:
          - semicolon
      - name: _decimal
        in: query
        description: 'The decimal mark: point or comma, by name or as itself.'
        schema:
          type: string
          examples:
          - comma
      - name: _encoding
        in: query
        description: The text encoding of a file with no byte-order mark.
        schema:
          type: string
          examples:
          - cp1251
      - name: _sheet
        in: query
        description: The sheet of a workbook, by name or by number from 1.
        schema:
          type: string
          examples:
          - Sales
      - name: _types
        in: query
        description: Types by column name. In a query, write `zip:text,day:date`.
        schema:
          additionalProperties:
            enum:
            - number
            - boolean
            - text
            - date
            - timestamp
            - duration
            type: string
          type: object
          examples:
          - zip: text
      - name: _date_order
        in: query
        description: The order of day, month and year in dates like 03/04/24.
        schema:
          enum:
          - dmy
          - mdy
          - ymd
          type: string
          examples:
          - dmy
      - name: _skip_rows
        in: query
        description: How many lines stand above the header.
        schema:
          maximum: 1000
          minimum: 0
          type: integer
          examples:
          - 2
      - name: _na
        in: query
        description: More cell texts that mean a missing value, in any column. In a query, repeat it.
        schema:
          default: []
          description: More cell texts that mean a missing value, in any column. In a query, repeat it.
          examples:
          - - '-'
            - '?'
          items:
            type: string
          maxItems: 100
          title: Na
          type: array
      - name: _header
        in: query
        description: False if no row names the columns, which are then x0, x1 and so on. True if the first row does,
          though it looks like data.
        schema:
          type: boolean
          examples:
          - true
      - name: _first_year
        in: query
        description: The first of the hundred years in which a year of two digits lies; by default 1969.
        schema:
          maximum: 9900
          minimum: 100
          type: integer
          examples:
          - 1930
      - name: _totals
        in: query
        description: '`keep` reads every row as data. `drop` also leaves out totals that have no label.'
        schema:
          enum:
          - keep
          - drop
          type: string
          examples:
          - keep
      - name: Idempotency-Key
        in: header
        description: For a day, the same key and body replay the first success instead of writing again.
        schema:
          type: string
          examples:
          - 6f1c0a52-3d1e-4c0b-9d55-0c2f7a1b8e34
          minLength: 1
          maxLength: 255
      requestBody:
        required: true
        description: A table, as JSON or as a file.
        content:
          application/json:
            schema:
              anyOf:
              - type: object
                properties:
                  data:
                    anyOf:
                    - type: array
                      items:
                        type: object
                        additionalProperties:
                          type:
                          - number
                          - string
                          - boolean
                          - 'null'
                      description: A list of rows.
                      examples:
                      - - x: 0.5
                          hour: 7
                          y: 3
                        - x: 1.5
                          hour: 8
                          y: 6
                    - type: object
                      additionalProperties:
                        type: array
                        items:
                          type:
                          - number
                          - string
                          - boolean
                          - 'null'
                      description: An object of columns.
                      examples:
                      - x:
                        - 0.5
                        - 1.5
                        hour:
                        - 7
                        - 8
                        y:
                        - 3
                        - 6
                    description: Rows or columns, or as pandas' to_json writes them. Spare columns are ignored.
                    examples:
                    - - x: 0.5
                        hour: 7
                        y: 3
                      - x: 1.5
                        hour: 8
                        y: 6
                required:
                - data
              - type: array
                items:
                  type: object
                  additionalProperties:
                    type:
                    - number
                    - string
                    - boolean
                    - 'null'
                description: A list of rows.
                examples:
                - - x: 0.5
                    hour: 7
                    y: 3
                  - x: 1.5
                    hour: 8
                    y: 6
            example:
              data:
              - x: 0.5
                hour: 7
                y: 3
              - x: 1.5
                hour: 8
                y: 6
          multipart/form-data:
            schema:
              type: object
              properties:
                file:
                  type: string
                  format: binary
                  description: CSV, TSV, NDJSON, Parquet, Arrow, xlsx, xls or ods, alone or in gzip or zip.
                  examples:
                  - 'x,hour,y

                    0.5,7,3

                    1.5,8,6

                    '
              required:
              - file
          text/csv:
            schema:
              type: string
            example: 'x,hour,y

              0.5,7,3

              1.5,8,6

              '
          text/tab-separated-values:
            schema:
              type: string
            example: "x\thour\ty\n0.5\t7\t3\n1.5\t8\t6\n"
          application/x-ndjson:
            schema:
              type: string
              format: binary
          application/vnd.apache.parquet:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.stream:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.file:
            schema:
              type: string
              format: binary
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
            schema:
              type: string
              format: binary
          application/vnd.ms-excel:
            schema:
              type: string
              format: binary
          application/vnd.oasis.opendocument.spreadsheet:
            schema:
              type: string
              format: binary
          application/gzip:
            schema:
              type: string
              format: binary
          application/zip:
            schema:
              type: string
              format: binary
          application/octet-stream:
            schema:
              type: string
              format: binary
              description: CSV, TSV, NDJSON, Parquet, Arrow, xlsx, xls or ods, alone or in gzip or zip.
              examples:
              - 'x,hour,y

                0.5,7,3

                1.5,8,6

                '
    get:
      tags:
      - Datasets
      summary: List datasets
      description: Newest first. Rows that were sent along with a fit belong to its model, and are not listed.
      operationId: list_datasets
      parameters:
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          maximum: 1000
          minimum: 1
          description: The most items to return.
          examples:
          - 20
          default: 100
          title: Limit
        description: The most items to return.
      - name: cursor
        in: query
        required: false
        schema:
          type: string
          pattern: ^[A-Za-z0-9_.-]{0,100}$
          description: The previous page's `next`.
          examples:
          - ''
          default: ''
          title: Cursor
        description: The previous page's `next`.
      responses:
        '200':
          description: A page of them.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_Dataset_'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /datasets/{id}:
    get:
      tags:
      - Datasets
      summary: Describe a dataset
      description: Its size, its columns and what was inferred in reading it.
      operationId: get_dataset
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A dataset's id.
          examples:
          - d_0664a1c2b3d4e5f60718293a
          title: Id
        description: A dataset's id.
      responses:
        '200':
          description: The dataset.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Dataset'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
    delete:
      tags:
      - Datasets
      summary: Delete a dataset
      description: Refused while a model that was fitted on it exists, or a fit on it is queued or running.
      operationId: delete_dataset
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A dataset's id.
          examples:
          - d_0664a1c2b3d4e5f60718293a
          title: Id
        description: A dataset's id.
      responses:
        '204':
          description: It is gone.
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`in_use`: Something else depends on this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:in_use
                title: Something else depends on this
                status: 409
                detail: Something else depends on this.
                code: in_use
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /fits:
    post:
      tags:
      - Fits
      summary: Fit a model
      description: 'Queues a fit and waits for it. One that takes longer gets a 202; one that fails, a 422 with
        `fit_id`.


        The rows are JSON, a stored dataset or an uploaded file. An accepted fit survives a crash of the service.'
      operationId: create_fit
      responses:
        '201':
          description: The fit succeeded, and `model` is filled in.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Fit'
          headers:
            Location:
              description: Where to follow the fit.
              schema:
                type: string
        '202':
          description: The fit is accepted, and goes on.
          headers:
            Location:
              description: Where to follow the fit.
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Fit'
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`in_flight`: A request with this key is still running.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:in_flight
                title: A request with this key is still running
                status: 409
                detail: A request with this key is still running.
                code: in_flight
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid. `invalid_data`: The data are not valid.
            `unknown_column`: A column is absent. `unknown_level`: The model has not seen a level. `no_solution`:
            The equations have no solution. `not_converged`: The solver did not converge. `fit_aborted`: The fit
            was stopped. `idempotency_conflict`: The key was used for another request.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '429':
          description: '`queue_full`: Too many fits are waiting.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:queue_full
                title: Too many fits are waiting
                status: 429
                detail: Too many fits are waiting.
                code: queue_full
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      parameters:
      - name: Prefer
        in: header
        description: '`wait=N` waits up to N seconds (3600 at most) instead of 30; `respond-async` does not wait.'
        schema:
          type: string
          examples:
          - wait=10
      - name: _delimiter
        in: query
        description: 'The character between cells, or its name: comma, semicolon, tab, pipe or space.'
        schema:
          type: string
          examples:
          - semicolon
      - name: _decimal
        in: query
        description: 'The decimal mark: point or comma, by name or as itself.'
        schema:
          type: string
          examples:
          - comma
      - name: _encoding
        in: query
        description: The text encoding of a file with no byte-order mark.
        schema:
          type: string
          examples:
          - cp1251
      - name: _sheet
        in: query
        description: The sheet of a workbook, by name or by number from 1.
        schema:
          type: string
          examples:
          - Sales
      - name: _types
        in: query
        description: Types by column name. In a query, write `zip:text,day:date`.
        schema:
          additionalProperties:
            enum:
            - number
            - boolean
            - text
            - date
            - timestamp
            - duration
            type: string
          type: object
          examples:
          - zip: text
      - name: _date_order
        in: query
        description: The order of day, month and year in dates like 03/04/24.
        schema:
          enum:
          - dmy
          - mdy
          - ymd
          type: string
          examples:
          - dmy
      - name: _skip_rows
        in: query
        description: How many lines stand above the header.
        schema:
          maximum: 1000
          minimum: 0
          type: integer
          examples:
          - 2
      - name: _na
        in: query
        description: More cell texts that mean a missing value, in any column. In a query, repeat it.
        schema:
          default: []
          description: More cell texts that mean a missing value, in any column. In a query, repeat it.
          examples:
          - - '-'
            - '?'
          items:
            type: string
          maxItems: 100
          title: Na
          type: array
      - name: _header
        in: query
        description: False if no row names the columns, which are then x0, x1 and so on. True if the first row does,
          though it looks like data.
        schema:
          type: boolean
          examples:
          - true
      - name: _first_year
        in: query
        description: The first of the hundred years in which a year of two digits lies; by default 1969.
        schema:
          maximum: 9900
          minimum: 100
          type: integer
          examples:
          - 1930
      - name: _totals
        in: query
        description: '`keep` reads every row as data. `drop` also leaves out totals that have no label.'
        schema:
          enum:
          - keep
          - drop
          type: string
          examples:
          - keep
      - name: Idempotency-Key
        in: header
        description: For a day, the same key and body replay the first success instead of writing again.
        schema:
          type: string
          examples:
          - 6f1c0a52-3d1e-4c0b-9d55-0c2f7a1b8e34
          minLength: 1
          maxLength: 255
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewFit'
            example:
              data:
                x:
                - 0.5
                - 1.0
                - 1.5
                - 2.0
                - 2.5
                - 3.0
                y:
                - 1
                - 3
                - 2
                - 6
                - 7
                - 12
              spec:
                formula: y ~ x
                family: poisson
              alias: demand
          multipart/form-data:
            schema:
              type: object
              properties:
                spec:
                  type: string
                  description: The fit spec, as JSON.
                  examples:
                  - '{"formula":"y ~ x","family":"poisson"}'
                file:
                  type: string
                  format: binary
                  description: CSV, TSV, NDJSON, Parquet, Arrow, xlsx, xls or ods, alone or in gzip or zip.
                  examples:
                  - 'x,hour,y

                    0.5,7,3

                    1.5,8,6

                    '
                alias:
                  type: string
                  description: A name to point at the model.
                  examples:
                  - demand
              required:
              - spec
    get:
      tags:
      - Fits
      summary: List fits
      description: Newest first. `model` is left null here; `model_id` names it.
      operationId: list_fits
      parameters:
      - name: status
        in: query
        required: false
        schema:
          anyOf:
          - enum:
            - queued
            - running
            - succeeded
            - failed
            - cancelled
            type: string
          - type: 'null'
          description: Only fits with this status.
          examples:
          - queued
          title: Status
        description: Only fits with this status.
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          maximum: 1000
          minimum: 1
          description: The most items to return.
          examples:
          - 20
          default: 100
          title: Limit
        description: The most items to return.
      - name: cursor
        in: query
        required: false
        schema:
          type: string
          pattern: ^[A-Za-z0-9_.-]{0,100}$
          description: The previous page's `next`.
          examples:
          - ''
          default: ''
          title: Cursor
        description: The previous page's `next`.
      responses:
        '200':
          description: A page of them.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_Fit_'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /models/{id}/refit:
    post:
      tags:
      - Fits
      summary: Refit a model on all its rows
      description: 'A fit on the original rows and every observed one, answered as POST /fits is.


        Rows that arrive meanwhile are learnt on top, and the result becomes the model''s next version.

        With `spec`, the same rows are fitted under it; observed rows hold only the columns that the model read.

        `If-Match` is judged when the refit is accepted.'
      operationId: refit_model
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: Prefer
        in: header
        description: '`wait=N` waits up to N seconds (3600 at most) instead of 30; `respond-async` does not wait.'
        schema:
          type: string
          examples:
          - wait=10
      - name: If-Match
        in: header
        description: Go ahead only if the current version has this ETag. The form `"MODEL_ID:VERSION"` also fails
          if an alias has moved to another model.
        schema:
          type: string
          examples:
          - '"3"'
      - name: Idempotency-Key
        in: header
        description: For a day, the same key and body replay the first success instead of writing again.
        schema:
          type: string
          examples:
          - 6f1c0a52-3d1e-4c0b-9d55-0c2f7a1b8e34
          minLength: 1
          maxLength: 255
      responses:
        '201':
          description: The fit succeeded, and `model` is filled in.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Fit'
          headers:
            Location:
              description: Where to follow the fit.
              schema:
                type: string
        '202':
          description: The fit is accepted, and goes on.
          headers:
            Location:
              description: Where to follow the fit.
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Fit'
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`not_ready`: The model has no estimate yet. `not_updatable`: The model cannot be updated
            this way. `in_flight`: A request with this key is still running.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_ready
                title: The model has no estimate yet
                status: 409
                detail: The model has no estimate yet.
                code: not_ready
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
        '412':
          description: '`version_mismatch`: The model is at another version.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_mismatch
                title: The model is at another version
                status: 412
                detail: The model is at another version.
                code: version_mismatch
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid. `invalid_data`: The data are not valid.
            `unknown_column`: A column is absent. `unknown_level`: The model has not seen a level. `no_solution`:
            The equations have no solution. `not_converged`: The solver did not converge. `fit_aborted`: The fit
            was stopped. `idempotency_conflict`: The key was used for another request.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '429':
          description: '`queue_full`: Too many fits are waiting.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:queue_full
                title: Too many fits are waiting
                status: 429
                detail: Too many fits are waiting.
                code: queue_full
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      requestBody:
        required: false
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Refit'
            example:
              spec:
                formula: y ~ x
                family: poisson
  /fits/{id}:
    get:
      tags:
      - Fits
      summary: Follow a fit
      description: Its progress while it runs; then its model, or its error.
      operationId: get_fit
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A fit's id.
          examples:
          - f_0664a1c2b3d4e5f60718293a
          title: Id
        description: A fit's id.
      responses:
        '200':
          description: The fit.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Fit'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
    delete:
      tags:
      - Fits
      summary: Cancel a fit
      description: 'A cancelled fit makes no model. One that has already ended is left as it is: see `status`.'
      operationId: cancel_fit
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A fit's id.
          examples:
          - f_0664a1c2b3d4e5f60718293a
          title: Id
        description: A fit's id.
      responses:
        '200':
          description: The fit as it now stands.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Fit'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /models:
    post:
      tags:
      - Models
      summary: Create an empty model
      description: 'The model learns from `observe` alone. It gathers rows until it has `online.warmup` of them,
        and

        takes its levels, knots and first estimate from those.'
      operationId: create_empty_model
      responses:
        '201':
          description: The model, which is warming.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Model'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
            Location:
              description: The model's address.
              schema:
                type: string
                examples:
                - /models/m_0664
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '409':
          description: '`in_flight`: A request with this key is still running.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:in_flight
                title: A request with this key is still running
                status: 409
                detail: A request with this key is still running.
                code: in_flight
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid. `idempotency_conflict`: The key was
            used for another request.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      parameters:
      - name: Idempotency-Key
        in: header
        description: For a day, the same key and body replay the first success instead of writing again.
        schema:
          type: string
          examples:
          - 6f1c0a52-3d1e-4c0b-9d55-0c2f7a1b8e34
          minLength: 1
          maxLength: 255
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewModel'
            example:
              spec:
                formula: y ~ x
                family: poisson
              alias: demand
    get:
      tags:
      - Models
      summary: List models
      description: The current version of each model.
      operationId: list_models
      parameters:
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          maximum: 1000
          minimum: 1
          description: The most items to return.
          examples:
          - 20
          default: 100
          title: Limit
        description: The most items to return.
      - name: cursor
        in: query
        required: false
        schema:
          type: string
          pattern: ^[A-Za-z0-9_.-]{0,100}$
          description: The previous page's `next`.
          examples:
          - ''
          default: ''
          title: Cursor
        description: The previous page's `next`.
      responses:
        '200':
          description: Newest first.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_Model_'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /models/import:
    post:
      tags:
      - Models
      summary: Import a model
      description: 'The model predicts and goes on learning as the original would. It has no rows, so it cannot
        be

        refitted.'
      operationId: import_model
      parameters:
      - name: _alias
        in: query
        required: false
        schema:
          anyOf:
          - type: string
          - type: 'null'
          description: 'A name to point at the model: up to 100 letters, digits, `_`, `.` and `-`; not `import`,
            and not starting with `m_`.'
          examples:
          - demand
          title: ' Alias'
        description: 'A name to point at the model: up to 100 letters, digits, `_`, `.` and `-`; not `import`, and
          not starting with `m_`.'
      - name: Idempotency-Key
        in: header
        description: For a day, the same key and body replay the first success instead of writing again.
        schema:
          type: string
          examples:
          - 6f1c0a52-3d1e-4c0b-9d55-0c2f7a1b8e34
          minLength: 1
          maxLength: 255
      responses:
        '201':
          description: The new model, at version 1.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Model'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
            Location:
              description: The model's address.
              schema:
                type: string
                examples:
                - /models/m_0664
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '409':
          description: '`in_flight`: A request with this key is still running.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:in_flight
                title: A request with this key is still running
                status: 409
                detail: A request with this key is still running.
                code: in_flight
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid. `idempotency_conflict`: The key was
            used for another request.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      requestBody:
        required: true
        description: What `GET /models/{id}/export` or `vifit fit --output` gave.
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ModelDocument'
          multipart/form-data:
            schema:
              type: object
              properties:
                file:
                  type: string
                  format: binary
                  description: The export.
                  examples:
                  - '{…}'
              required:
              - file
  /models/{id}:
    get:
      tags:
      - Models
      summary: Describe a model
      description: Coefficients with their inference, a test for each term, diagnostics and notices.
      operationId: get_model
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: _version
        in: query
        required: false
        schema:
          anyOf:
          - type: integer
            minimum: 1
          - type: 'null'
          description: An earlier version to use in place of the current one.
          examples:
          - 1
          title: ' Version'
        description: An earlier version to use in place of the current one.
      - name: _level
        in: query
        required: false
        schema:
          type: number
          exclusiveMaximum: 1
          exclusiveMinimum: 0
          description: The coverage of intervals.
          examples:
          - 0.9
          default: 0.95
          title: ' Level'
        description: The coverage of intervals.
      responses:
        '200':
          description: The model.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Model'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
    delete:
      tags:
      - Models
      summary: Delete a model
      description: Its versions, its observed rows and every alias that points at it go too. An uploaded dataset
        stays.
      operationId: remove_model
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: If-Match
        in: header
        description: Go ahead only if the current version has this ETag. The form `"MODEL_ID:VERSION"` also fails
          if an alias has moved to another model.
        schema:
          type: string
          examples:
          - '"3"'
      responses:
        '204':
          description: It is gone.
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '412':
          description: '`version_mismatch`: The model is at another version.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_mismatch
                title: The model is at another version
                status: 412
                detail: The model is at another version.
                code: version_mismatch
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
    patch:
      tags:
      - Streaming
      summary: Change how a model learns
      description: Makes one version, with the same estimate. For anything but `online`, refit under a new spec.
      operationId: change_model
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: If-Match
        in: header
        description: Go ahead only if the current version has this ETag. The form `"MODEL_ID:VERSION"` also fails
          if an alias has moved to another model.
        schema:
          type: string
          examples:
          - '"3"'
      - name: Idempotency-Key
        in: header
        description: For a day, the same key and body replay the first success instead of writing again.
        schema:
          type: string
          examples:
          - 6f1c0a52-3d1e-4c0b-9d55-0c2f7a1b8e34
          minLength: 1
          maxLength: 255
      responses:
        '200':
          description: The model at its new version.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Model'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`in_flight`: A request with this key is still running.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:in_flight
                title: A request with this key is still running
                status: 409
                detail: A request with this key is still running.
                code: in_flight
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
        '412':
          description: '`version_mismatch`: The model is at another version.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_mismatch
                title: The model is at another version
                status: 412
                detail: The model is at another version.
                code: version_mismatch
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid. `idempotency_conflict`: The key was
            used for another request.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewSettings'
            example:
              online:
                new_levels: add
  /models/{id}/export:
    get:
      tags:
      - Models
      summary: Export a model
      description: The whole model as versioned JSON, with its online state and without any rows.
      operationId: export_model
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: _version
        in: query
        required: false
        schema:
          anyOf:
          - type: integer
            minimum: 1
          - type: 'null'
          description: An earlier version to use in place of the current one.
          examples:
          - 1
          title: ' Version'
        description: An earlier version to use in place of the current one.
      - name: _level
        in: query
        required: false
        schema:
          type: number
          exclusiveMaximum: 1
          exclusiveMinimum: 0
          description: The coverage of intervals.
          examples:
          - 0.9
          default: 0.95
          title: ' Level'
        description: The coverage of intervals.
      responses:
        '200':
          description: The model in the export format.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ModelDocument'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`not_ready`: The model has no estimate yet.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_ready
                title: The model has no estimate yet
                status: 409
                detail: The model has no estimate yet.
                code: not_ready
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /models/{id}/predict:
    get:
      tags:
      - Predictions
      summary: Predict from a query
      description: As in `?x=1.5&hour=7`. Options start with `_`; a column with an option's very name needs POST.
      operationId: predict_query
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: features
        in: query
        description: A parameter for each feature, by its column's name. Repeat them all for several rows.
        style: form
        explode: true
        schema:
          type: object
          additionalProperties:
            type: string
          examples:
          - x: '1.5'
            hour: '7'
      - name: _version
        in: query
        description: An earlier version to use in place of the current one.
        schema:
          minimum: 1
          type: integer
          examples:
          - 1
      - name: _level
        in: query
        description: The coverage of intervals.
        schema:
          default: 0.95
          description: The coverage of intervals.
          examples:
          - 0.9
          exclusiveMaximum: 1
          exclusiveMinimum: 0
          title: Level
          type: number
      - name: _interval
        in: query
        description: An interval for the mean, one for a new response, or none.
        schema:
          default: confidence
          description: An interval for the mean, one for a new response, or none.
          enum:
          - confidence
          - prediction
          - none
          examples:
          - prediction
          title: Interval
          type: string
      - name: _terms
        in: query
        description: Add each term's contribution to the linear predictor.
        schema:
          default: false
          description: Add each term's contribution to the linear predictor.
          examples:
          - true
          title: Terms
          type: boolean
      - name: _unknown
        in: query
        description: 'What an unseen level gives: an error, nulls, or the reference level''s prediction.'
        schema:
          default: error
          description: 'What an unseen level gives: an error, nulls, or the reference level''s prediction.'
          enum:
          - error
          - 'null'
          - reference
          examples:
          - 'null'
          title: Unknown
          type: string
      - name: _new_level
        in: query
        description: 'The mean for a group''s unseen level: at an effect of zero, or averaged over the group''s
          spread.'
        schema:
          default: zero
          description: 'The mean for a group''s unseen level: at an effect of zero, or averaged over the group''s
            spread.'
          enum:
          - zero
          - average
          examples:
          - average
          title: New Level
          type: string
      - name: _delimiter
        in: query
        description: 'The character between cells, or its name: comma, semicolon, tab, pipe or space.'
        schema:
          type: string
          examples:
          - semicolon
      - name: _decimal
        in: query
        description: 'The decimal mark: point or comma, by name or as itself.'
        schema:
          type: string
          examples:
          - comma
      - name: _encoding
        in: query
        description: The text encoding of a file with no byte-order mark.
        schema:
          type: string
          examples:
          - cp1251
      - name: _sheet
        in: query
        description: The sheet of a workbook, by name or by number from 1.
        schema:
          type: string
          examples:
          - Sales
      - name: _types
        in: query
        description: Types by column name. In a query, write `zip:text,day:date`.
        schema:
          additionalProperties:
            enum:
            - number
            - boolean
            - text
            - date
            - timestamp
            - duration
            type: string
          type: object
          examples:
          - zip: text
      - name: _date_order
        in: query
        description: The order of day, month and year in dates like 03/04/24.
        schema:
          enum:
          - dmy
          - mdy
          - ymd
          type: string
          examples:
          - dmy
      - name: _skip_rows
        in: query
        description: How many lines stand above the header.
        schema:
          maximum: 1000
          minimum: 0
          type: integer
          examples:
          - 2
      - name: _na
        in: query
        description: More cell texts that mean a missing value, in any column. In a query, repeat it.
        schema:
          default: []
          description: More cell texts that mean a missing value, in any column. In a query, repeat it.
          examples:
          - - '-'
            - '?'
          items:
            type: string
          maxItems: 100
          title: Na
          type: array
      - name: _header
        in: query
        description: False if no row names the columns, which are then x0, x1 and so on. True if the first row does,
          though it looks like data.
        schema:
          type: boolean
          examples:
          - true
      - name: _first_year
        in: query
        description: The first of the hundred years in which a year of two digits lies; by default 1969.
        schema:
          maximum: 9900
          minimum: 100
          type: integer
          examples:
          - 1930
      - name: _totals
        in: query
        description: '`keep` reads every row as data. `drop` also leaves out totals that have no label.'
        schema:
          enum:
          - keep
          - drop
          type: string
          examples:
          - keep
      responses:
        '200':
          description: JSON, or by `Accept` a table with a row for each prediction.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Predictions'
            text/csv:
              schema:
                type: string
              example: 'mean,linear,std_error,lower,upper,flags

                4.2,1.435,0.11,3.99,4.42,

                '
            application/vnd.apache.arrow.stream:
              schema:
                type: string
                format: binary
            application/vnd.apache.arrow.file:
              schema:
                type: string
                format: binary
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
            X-Model-ID:
              description: 'With CSV and Arrow: the model that answered.'
              schema:
                type: string
                examples:
                - m_0664a1c2b3d4e5f60718293a
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`not_ready`: The model has no estimate yet.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_ready
                title: The model has no estimate yet
                status: 409
                detail: The model has no estimate yet.
                code: not_ready
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '422':
          description: '`invalid_spec`: The spec or an option is not valid. `invalid_data`: The data are not valid.
            `unknown_column`: A column is absent. `unknown_level`: The model has not seen a level.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
    post:
      tags:
      - Predictions
      summary: Predict for a table
      description: A row with a missing value has nulls and the flag `missing`.
      operationId: predict_table
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: _version
        in: query
        description: An earlier version to use in place of the current one.
        schema:
          minimum: 1
          type: integer
          examples:
          - 1
      - name: _level
        in: query
        description: The coverage of intervals.
        schema:
          default: 0.95
          description: The coverage of intervals.
          examples:
          - 0.9
          exclusiveMaximum: 1
          exclusiveMinimum: 0
          title: Level
          type: number
      - name: _interval
        in: query
        description: An interval for the mean, one for a new response, or none.
        schema:
          default: confidence
          description: An interval for the mean, one for a new response, or none.
          enum:
          - confidence
          - prediction
          - none
          examples:
          - prediction
          title: Interval
          type: string
      - name: _terms
        in: query
        description: Add each term's contribution to the linear predictor.
        schema:
          default: false
          description: Add each term's contribution to the linear predictor.
          examples:
          - true
          title: Terms
          type: boolean
      - name: _unknown
        in: query
        description: 'What an unseen level gives: an error, nulls, or the reference level''s prediction.'
        schema:
          default: error
          description: 'What an unseen level gives: an error, nulls, or the reference level''s prediction.'
          enum:
          - error
          - 'null'
          - reference
          examples:
          - 'null'
          title: Unknown
          type: string
      - name: _new_level
        in: query
        description: 'The mean for a group''s unseen level: at an effect of zero, or averaged over the group''s
          spread.'
        schema:
          default: zero
          description: 'The mean for a group''s unseen level: at an effect of zero, or averaged over the group''s
            spread.'
          enum:
          - zero
          - average
          examples:
          - average
          title: New Level
          type: string
      - name: _delimiter
        in: query
        description: 'The character between cells, or its name: comma, semicolon, tab, pipe or space.'
        schema:
          type: string
          examples:
          - semicolon
      - name: _decimal
        in: query
        description: 'The decimal mark: point or comma, by name or as itself.'
        schema:
          type: string
          examples:
          - comma
      - name: _encoding
        in: query
        description: The text encoding of a file with no byte-order mark.
        schema:
          type: string
          examples:
          - cp1251
      - name: _sheet
        in: query
        description: The sheet of a workbook, by name or by number from 1.
        schema:
          type: string
          examples:
          - Sales
      - name: _types
        in: query
        description: Types by column name. In a query, write `zip:text,day:date`.
        schema:
          additionalProperties:
            enum:
            - number
            - boolean
            - text
            - date
            - timestamp
            - duration
            type: string
          type: object
          examples:
          - zip: text
      - name: _date_order
        in: query
        description: The order of day, month and year in dates like 03/04/24.
        schema:
          enum:
          - dmy
          - mdy
          - ymd
          type: string
          examples:
          - dmy
      - name: _skip_rows
        in: query
        description: How many lines stand above the header.
        schema:
          maximum: 1000
          minimum: 0
          type: integer
          examples:
          - 2
      - name: _na
        in: query
        description: More cell texts that mean a missing value, in any column. In a query, repeat it.
        schema:
          default: []
          description: More cell texts that mean a missing value, in any column. In a query, repeat it.
          examples:
          - - '-'
            - '?'
          items:
            type: string
          maxItems: 100
          title: Na
          type: array
      - name: _header
        in: query
        description: False if no row names the columns, which are then x0, x1 and so on. True if the first row does,
          though it looks like data.
        schema:
          type: boolean
          examples:
          - true
      - name: _first_year
        in: query
        description: The first of the hundred years in which a year of two digits lies; by default 1969.
        schema:
          maximum: 9900
          minimum: 100
          type: integer
          examples:
          - 1930
      - name: _totals
        in: query
        description: '`keep` reads every row as data. `drop` also leaves out totals that have no label.'
        schema:
          enum:
          - keep
          - drop
          type: string
          examples:
          - keep
      responses:
        '200':
          description: JSON, or by `Accept` a table with a row for each prediction.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Predictions'
            text/csv:
              schema:
                type: string
              example: 'mean,linear,std_error,lower,upper,flags

                4.2,1.435,0.11,3.99,4.42,

                '
            application/vnd.apache.arrow.stream:
              schema:
                type: string
                format: binary
            application/vnd.apache.arrow.file:
              schema:
                type: string
                format: binary
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
            X-Model-ID:
              description: 'With CSV and Arrow: the model that answered.'
              schema:
                type: string
                examples:
                - m_0664a1c2b3d4e5f60718293a
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`not_ready`: The model has no estimate yet.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_ready
                title: The model has no estimate yet
                status: 409
                detail: The model has no estimate yet.
                code: not_ready
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid. `invalid_data`: The data are not valid.
            `unknown_column`: A column is absent. `unknown_level`: The model has not seen a level.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      requestBody:
        required: true
        description: A table, as JSON or as a file.
        content:
          application/json:
            schema:
              anyOf:
              - type: object
                properties:
                  data:
                    anyOf:
                    - type: array
                      items:
                        type: object
                        additionalProperties:
                          type:
                          - number
                          - string
                          - boolean
                          - 'null'
                      description: A list of rows.
                      examples:
                      - - x: 0.5
                          hour: 7
                          y: 3
                        - x: 1.5
                          hour: 8
                          y: 6
                    - type: object
                      additionalProperties:
                        type: array
                        items:
                          type:
                          - number
                          - string
                          - boolean
                          - 'null'
                      description: An object of columns.
                      examples:
                      - x:
                        - 0.5
                        - 1.5
                        hour:
                        - 7
                        - 8
                        y:
                        - 3
                        - 6
                    description: Rows or columns, or as pandas' to_json writes them. Spare columns are ignored.
                    examples:
                    - - x: 0.5
                        hour: 7
                        y: 3
                      - x: 1.5
                        hour: 8
                        y: 6
                required:
                - data
              - type: array
                items:
                  type: object
                  additionalProperties:
                    type:
                    - number
                    - string
                    - boolean
                    - 'null'
                description: A list of rows.
                examples:
                - - x: 0.5
                    hour: 7
                    y: 3
                  - x: 1.5
                    hour: 8
                    y: 6
            example:
              data:
              - x: 0.5
                hour: 7
                y: 3
              - x: 1.5
                hour: 8
                y: 6
          multipart/form-data:
            schema:
              type: object
              properties:
                file:
                  type: string
                  format: binary
                  description: CSV, TSV, NDJSON, Parquet, Arrow, xlsx, xls or ods, alone or in gzip or zip.
                  examples:
                  - 'x,hour,y

                    0.5,7,3

                    1.5,8,6

                    '
              required:
              - file
          text/csv:
            schema:
              type: string
            example: 'x,hour,y

              0.5,7,3

              1.5,8,6

              '
          text/tab-separated-values:
            schema:
              type: string
            example: "x\thour\ty\n0.5\t7\t3\n1.5\t8\t6\n"
          application/x-ndjson:
            schema:
              type: string
              format: binary
          application/vnd.apache.parquet:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.stream:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.file:
            schema:
              type: string
              format: binary
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
            schema:
              type: string
              format: binary
          application/vnd.ms-excel:
            schema:
              type: string
              format: binary
          application/vnd.oasis.opendocument.spreadsheet:
            schema:
              type: string
              format: binary
          application/gzip:
            schema:
              type: string
              format: binary
          application/zip:
            schema:
              type: string
              format: binary
          application/octet-stream:
            schema:
              type: string
              format: binary
              description: CSV, TSV, NDJSON, Parquet, Arrow, xlsx, xls or ods, alone or in gzip or zip.
              examples:
              - 'x,hour,y

                0.5,7,3

                1.5,8,6

                '
  /models/{id}/observe:
    post:
      tags:
      - Streaming
      summary: Learn from new rows
      description: Updates the coefficients and their covariance with all of the rows or none, as one new version.
      operationId: observe
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: _commit_every
        in: query
        description: Commit a CSV, TSV or NDJSON body of any length this many rows at a time, as it arrives. An
          error then says how many were learnt, and the same request with the same key goes on from there.
        schema:
          minimum: 1
          type: integer
          examples:
          - 10000
      - name: _delimiter
        in: query
        description: 'The character between cells, or its name: comma, semicolon, tab, pipe or space.'
        schema:
          type: string
          examples:
          - semicolon
      - name: _decimal
        in: query
        description: 'The decimal mark: point or comma, by name or as itself.'
        schema:
          type: string
          examples:
          - comma
      - name: _encoding
        in: query
        description: The text encoding of a file with no byte-order mark.
        schema:
          type: string
          examples:
          - cp1251
      - name: _sheet
        in: query
        description: The sheet of a workbook, by name or by number from 1.
        schema:
          type: string
          examples:
          - Sales
      - name: _types
        in: query
        description: Types by column name. In a query, write `zip:text,day:date`.
        schema:
          additionalProperties:
            enum:
            - number
            - boolean
            - text
            - date
            - timestamp
            - duration
            type: string
          type: object
          examples:
          - zip: text
      - name: _date_order
        in: query
        description: The order of day, month and year in dates like 03/04/24.
        schema:
          enum:
          - dmy
          - mdy
          - ymd
          type: string
          examples:
          - dmy
      - name: _skip_rows
        in: query
        description: How many lines stand above the header.
        schema:
          maximum: 1000
          minimum: 0
          type: integer
          examples:
          - 2
      - name: _na
        in: query
        description: More cell texts that mean a missing value, in any column. In a query, repeat it.
        schema:
          default: []
          description: More cell texts that mean a missing value, in any column. In a query, repeat it.
          examples:
          - - '-'
            - '?'
          items:
            type: string
          maxItems: 100
          title: Na
          type: array
      - name: _header
        in: query
        description: False if no row names the columns, which are then x0, x1 and so on. True if the first row does,
          though it looks like data.
        schema:
          type: boolean
          examples:
          - true
      - name: _first_year
        in: query
        description: The first of the hundred years in which a year of two digits lies; by default 1969.
        schema:
          maximum: 9900
          minimum: 100
          type: integer
          examples:
          - 1930
      - name: _totals
        in: query
        description: '`keep` reads every row as data. `drop` also leaves out totals that have no label.'
        schema:
          enum:
          - keep
          - drop
          type: string
          examples:
          - keep
      - name: If-Match
        in: header
        description: Go ahead only if the current version has this ETag. The form `"MODEL_ID:VERSION"` also fails
          if an alias has moved to another model.
        schema:
          type: string
          examples:
          - '"3"'
      - name: Idempotency-Key
        in: header
        description: For a day, the same key and body replay the first success instead of writing again.
        schema:
          type: string
          examples:
          - 6f1c0a52-3d1e-4c0b-9d55-0c2f7a1b8e34
          minLength: 1
          maxLength: 255
      responses:
        '200':
          description: The new version.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Observed'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`not_updatable`: The model cannot be updated this way. `in_flight`: A request with this
            key is still running.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_updatable
                title: The model cannot be updated this way
                status: 409
                detail: The model cannot be updated this way.
                code: not_updatable
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
        '412':
          description: '`version_mismatch`: The model is at another version.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_mismatch
                title: The model is at another version
                status: 412
                detail: The model is at another version.
                code: version_mismatch
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid. `invalid_data`: The data are not valid.
            `unknown_column`: A column is absent. `unknown_level`: The model has not seen a level. `no_solution`:
            The equations have no solution. `not_converged`: The solver did not converge. `idempotency_conflict`:
            The key was used for another request.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      requestBody:
        required: true
        description: A table, as JSON or as a file.
        content:
          application/json:
            schema:
              anyOf:
              - type: object
                properties:
                  data:
                    anyOf:
                    - type: array
                      items:
                        type: object
                        additionalProperties:
                          type:
                          - number
                          - string
                          - boolean
                          - 'null'
                      description: A list of rows.
                      examples:
                      - - x: 0.5
                          hour: 7
                          y: 3
                        - x: 1.5
                          hour: 8
                          y: 6
                    - type: object
                      additionalProperties:
                        type: array
                        items:
                          type:
                          - number
                          - string
                          - boolean
                          - 'null'
                      description: An object of columns.
                      examples:
                      - x:
                        - 0.5
                        - 1.5
                        hour:
                        - 7
                        - 8
                        y:
                        - 3
                        - 6
                    description: Rows or columns, or as pandas' to_json writes them. Spare columns are ignored.
                    examples:
                    - - x: 0.5
                        hour: 7
                        y: 3
                      - x: 1.5
                        hour: 8
                        y: 6
                required:
                - data
              - type: array
                items:
                  type: object
                  additionalProperties:
                    type:
                    - number
                    - string
                    - boolean
                    - 'null'
                description: A list of rows.
                examples:
                - - x: 0.5
                    hour: 7
                    y: 3
                  - x: 1.5
                    hour: 8
                    y: 6
            example:
              data:
              - x: 0.5
                hour: 7
                y: 3
              - x: 1.5
                hour: 8
                y: 6
          multipart/form-data:
            schema:
              type: object
              properties:
                file:
                  type: string
                  format: binary
                  description: CSV, TSV, NDJSON, Parquet, Arrow, xlsx, xls or ods, alone or in gzip or zip.
                  examples:
                  - 'x,hour,y

                    0.5,7,3

                    1.5,8,6

                    '
              required:
              - file
          text/csv:
            schema:
              type: string
            example: 'x,hour,y

              0.5,7,3

              1.5,8,6

              '
          text/tab-separated-values:
            schema:
              type: string
            example: "x\thour\ty\n0.5\t7\t3\n1.5\t8\t6\n"
          application/x-ndjson:
            schema:
              type: string
              format: binary
          application/vnd.apache.parquet:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.stream:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.file:
            schema:
              type: string
              format: binary
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
            schema:
              type: string
              format: binary
          application/vnd.ms-excel:
            schema:
              type: string
              format: binary
          application/vnd.oasis.opendocument.spreadsheet:
            schema:
              type: string
              format: binary
          application/gzip:
            schema:
              type: string
              format: binary
          application/zip:
            schema:
              type: string
              format: binary
          application/octet-stream:
            schema:
              type: string
              format: binary
              description: CSV, TSV, NDJSON, Parquet, Arrow, xlsx, xls or ods, alone or in gzip or zip.
              examples:
              - 'x,hour,y

                0.5,7,3

                1.5,8,6

                '
  /models/{id}/versions:
    get:
      tags:
      - Streaming
      summary: List a model's versions
      description: 'The versions that are kept: fits, refits, the last 100, and one an hour for 30 days.'
      operationId: list_versions
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: _version
        in: query
        required: false
        schema:
          anyOf:
          - type: integer
            minimum: 1
          - type: 'null'
          description: An earlier version to use in place of the current one.
          examples:
          - 1
          title: ' Version'
        description: An earlier version to use in place of the current one.
      - name: _level
        in: query
        required: false
        schema:
          type: number
          exclusiveMaximum: 1
          exclusiveMinimum: 0
          description: The coverage of intervals.
          examples:
          - 0.9
          default: 0.95
          title: ' Level'
        description: The coverage of intervals.
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          maximum: 1000
          minimum: 1
          description: The most items to return.
          examples:
          - 20
          default: 1000
          title: Limit
        description: The most items to return.
      - name: cursor
        in: query
        required: false
        schema:
          type: string
          pattern: ^[A-Za-z0-9_.-]{0,100}$
          description: The previous page's `next`.
          examples:
          - ''
          default: ''
          title: Cursor
        description: The previous page's `next`.
      responses:
        '200':
          description: Oldest first, up to `_version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_VersionEntry_'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /models/{id}/storage:
    get:
      tags:
      - Streaming
      summary: Measure what a model stores
      description: Sizes are those of the values, before the database's own overhead. `online.keep_rows` bounds
        them.
      operationId: get_storage
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      responses:
        '200':
          description: Its counts and sizes now.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Storage'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /models/{id}/rollback:
    post:
      tags:
      - Streaming
      summary: Go back to a version
      description: 'Makes a new version equal to an earlier one. The rows that this undoes stay out of later refits,

        unless a further rollback goes to a version that had learnt them.'
      operationId: roll_back
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: If-Match
        in: header
        description: Go ahead only if the current version has this ETag. The form `"MODEL_ID:VERSION"` also fails
          if an alias has moved to another model.
        schema:
          type: string
          examples:
          - '"3"'
      - name: Idempotency-Key
        in: header
        description: For a day, the same key and body replay the first success instead of writing again.
        schema:
          type: string
          examples:
          - 6f1c0a52-3d1e-4c0b-9d55-0c2f7a1b8e34
          minLength: 1
          maxLength: 255
      responses:
        '200':
          description: The model at its new version.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Model'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`in_flight`: A request with this key is still running.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:in_flight
                title: A request with this key is still running
                status: 409
                detail: A request with this key is still running.
                code: in_flight
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '412':
          description: '`version_mismatch`: The model is at another version.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_mismatch
                title: The model is at another version
                status: 412
                detail: The model is at another version.
                code: version_mismatch
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid. `idempotency_conflict`: The key was
            used for another request.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Rollback'
            example:
              version: 1
  /models/{id}/covariance:
    get:
      tags:
      - Inference
      summary: Get the covariance
      description: The estimated covariance of the coefficients, of the kind that the spec chose.
      operationId: get_covariance
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: _version
        in: query
        required: false
        schema:
          anyOf:
          - type: integer
            minimum: 1
          - type: 'null'
          description: An earlier version to use in place of the current one.
          examples:
          - 1
          title: ' Version'
        description: An earlier version to use in place of the current one.
      - name: _level
        in: query
        required: false
        schema:
          type: number
          exclusiveMaximum: 1
          exclusiveMinimum: 0
          description: The coverage of intervals.
          examples:
          - 0.9
          default: 0.95
          title: ' Level'
        description: The coverage of intervals.
      responses:
        '200':
          description: The matrix, and the names of its rows.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Covariance'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`not_ready`: The model has no estimate yet.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_ready
                title: The model has no estimate yet
                status: 409
                detail: The model has no estimate yet.
                code: not_ready
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /models/{id}/effects:
    get:
      tags:
      - Inference
      summary: Get each term's effect
      description: Contributions to the linear predictor, with pointwise confidence bands.
      operationId: get_effects
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: _version
        in: query
        required: false
        schema:
          anyOf:
          - type: integer
            minimum: 1
          - type: 'null'
          description: An earlier version to use in place of the current one.
          examples:
          - 1
          title: ' Version'
        description: An earlier version to use in place of the current one.
      - name: _level
        in: query
        required: false
        schema:
          type: number
          exclusiveMaximum: 1
          exclusiveMinimum: 0
          description: The coverage of intervals.
          examples:
          - 0.9
          default: 0.95
          title: ' Level'
        description: The coverage of intervals.
      responses:
        '200':
          description: A curve or a set of levels for each term.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Effects'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`not_ready`: The model has no estimate yet.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_ready
                title: The model has no estimate yet
                status: 409
                detail: The model has no estimate yet.
                code: not_ready
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /models/{id}/test:
    post:
      tags:
      - Inference
      summary: Test hypotheses
      description: A Wald test that all of the linear hypotheses hold at once.
      operationId: test_hypotheses
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: _version
        in: query
        description: An earlier version to use in place of the current one.
        schema:
          minimum: 1
          type: integer
          examples:
          - 1
      responses:
        '200':
          description: The joint test.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/TestResult'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`not_ready`: The model has no estimate yet.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_ready
                title: The model has no estimate yet
                status: 409
                detail: The model has no estimate yet.
                code: not_ready
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Hypotheses'
            example:
              hypotheses:
              - coefficients:
                  x: 1
                value: 0
  /models/{id}/evaluate:
    post:
      tags:
      - Inference
      summary: Score a model on rows
      description: Compares predictions with the responses in the rows sent. The model learns nothing from them.
      operationId: evaluate_model
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: _version
        in: query
        description: An earlier version to use in place of the current one.
        schema:
          minimum: 1
          type: integer
          examples:
          - 1
      - name: _by
        in: query
        description: Also score each level or band of this column. The model need not use it.
        schema:
          maxLength: 5000
          minLength: 1
          type: string
          examples:
          - hour
      - name: _delimiter
        in: query
        description: 'The character between cells, or its name: comma, semicolon, tab, pipe or space.'
        schema:
          type: string
          examples:
          - semicolon
      - name: _decimal
        in: query
        description: 'The decimal mark: point or comma, by name or as itself.'
        schema:
          type: string
          examples:
          - comma
      - name: _encoding
        in: query
        description: The text encoding of a file with no byte-order mark.
        schema:
          type: string
          examples:
          - cp1251
      - name: _sheet
        in: query
        description: The sheet of a workbook, by name or by number from 1.
        schema:
          type: string
          examples:
          - Sales
      - name: _types
        in: query
        description: Types by column name. In a query, write `zip:text,day:date`.
        schema:
          additionalProperties:
            enum:
            - number
            - boolean
            - text
            - date
            - timestamp
            - duration
            type: string
          type: object
          examples:
          - zip: text
      - name: _date_order
        in: query
        description: The order of day, month and year in dates like 03/04/24.
        schema:
          enum:
          - dmy
          - mdy
          - ymd
          type: string
          examples:
          - dmy
      - name: _skip_rows
        in: query
        description: How many lines stand above the header.
        schema:
          maximum: 1000
          minimum: 0
          type: integer
          examples:
          - 2
      - name: _na
        in: query
        description: More cell texts that mean a missing value, in any column. In a query, repeat it.
        schema:
          default: []
          description: More cell texts that mean a missing value, in any column. In a query, repeat it.
          examples:
          - - '-'
            - '?'
          items:
            type: string
          maxItems: 100
          title: Na
          type: array
      - name: _header
        in: query
        description: False if no row names the columns, which are then x0, x1 and so on. True if the first row does,
          though it looks like data.
        schema:
          type: boolean
          examples:
          - true
      - name: _first_year
        in: query
        description: The first of the hundred years in which a year of two digits lies; by default 1969.
        schema:
          maximum: 9900
          minimum: 100
          type: integer
          examples:
          - 1930
      - name: _totals
        in: query
        description: '`keep` reads every row as data. `drop` also leaves out totals that have no label.'
        schema:
          enum:
          - keep
          - drop
          type: string
          examples:
          - keep
      responses:
        '200':
          description: Deviance, errors, balance, ranking and calibration.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Scores'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`not_ready`: The model has no estimate yet.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_ready
                title: The model has no estimate yet
                status: 409
                detail: The model has no estimate yet.
                code: not_ready
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid. `invalid_data`: The data are not valid.
            `unknown_column`: A column is absent. `unknown_level`: The model has not seen a level.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      requestBody:
        required: true
        description: A table, as JSON or as a file.
        content:
          application/json:
            schema:
              anyOf:
              - type: object
                properties:
                  data:
                    anyOf:
                    - type: array
                      items:
                        type: object
                        additionalProperties:
                          type:
                          - number
                          - string
                          - boolean
                          - 'null'
                      description: A list of rows.
                      examples:
                      - - x: 0.5
                          hour: 7
                          y: 3
                        - x: 1.5
                          hour: 8
                          y: 6
                    - type: object
                      additionalProperties:
                        type: array
                        items:
                          type:
                          - number
                          - string
                          - boolean
                          - 'null'
                      description: An object of columns.
                      examples:
                      - x:
                        - 0.5
                        - 1.5
                        hour:
                        - 7
                        - 8
                        y:
                        - 3
                        - 6
                    description: Rows or columns, or as pandas' to_json writes them. Spare columns are ignored.
                    examples:
                    - - x: 0.5
                        hour: 7
                        y: 3
                      - x: 1.5
                        hour: 8
                        y: 6
                required:
                - data
              - type: array
                items:
                  type: object
                  additionalProperties:
                    type:
                    - number
                    - string
                    - boolean
                    - 'null'
                description: A list of rows.
                examples:
                - - x: 0.5
                    hour: 7
                    y: 3
                  - x: 1.5
                    hour: 8
                    y: 6
            example:
              data:
              - x: 0.5
                hour: 7
                y: 3
              - x: 1.5
                hour: 8
                y: 6
          multipart/form-data:
            schema:
              type: object
              properties:
                file:
                  type: string
                  format: binary
                  description: CSV, TSV, NDJSON, Parquet, Arrow, xlsx, xls or ods, alone or in gzip or zip.
                  examples:
                  - 'x,hour,y

                    0.5,7,3

                    1.5,8,6

                    '
              required:
              - file
          text/csv:
            schema:
              type: string
            example: 'x,hour,y

              0.5,7,3

              1.5,8,6

              '
          text/tab-separated-values:
            schema:
              type: string
            example: "x\thour\ty\n0.5\t7\t3\n1.5\t8\t6\n"
          application/x-ndjson:
            schema:
              type: string
              format: binary
          application/vnd.apache.parquet:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.stream:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.file:
            schema:
              type: string
              format: binary
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
            schema:
              type: string
              format: binary
          application/vnd.ms-excel:
            schema:
              type: string
              format: binary
          application/vnd.oasis.opendocument.spreadsheet:
            schema:
              type: string
              format: binary
          application/gzip:
            schema:
              type: string
              format: binary
          application/zip:
            schema:
              type: string
              format: binary
          application/octet-stream:
            schema:
              type: string
              format: binary
              description: CSV, TSV, NDJSON, Parquet, Arrow, xlsx, xls or ods, alone or in gzip or zip.
              examples:
              - 'x,hour,y

                0.5,7,3

                1.5,8,6

                '
  /links:
    get:
      tags:
      - Inference
      summary: List the links
      description: Each link that a spec can name, with its formula and parameters.
      operationId: list_links
      responses:
        '200':
          description: All of them.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_LinkDescription_'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /models/{id}/groups/{name}:
    get:
      tags:
      - Inference
      summary: List a group's levels
      description: Every page comes from the version that gave the first.
      operationId: list_levels
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          description: A name among the model's `groups`.
          examples:
          - store
          title: Name
        description: A name among the model's `groups`.
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: order
        in: query
        required: false
        schema:
          enum:
          - level
          - lowest
          - highest
          type: string
          description: By level, or from the lowest or the highest first effect.
          examples:
          - highest
          default: level
          title: Order
        description: By level, or from the lowest or the highest first effect.
      - name: _version
        in: query
        required: false
        schema:
          anyOf:
          - type: integer
            minimum: 1
          - type: 'null'
          description: An earlier version to use in place of the current one.
          examples:
          - 1
          title: ' Version'
        description: An earlier version to use in place of the current one.
      - name: _level
        in: query
        required: false
        schema:
          type: number
          exclusiveMaximum: 1
          exclusiveMinimum: 0
          description: The coverage of intervals.
          examples:
          - 0.9
          default: 0.95
          title: ' Level'
        description: The coverage of intervals.
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          maximum: 1000
          minimum: 1
          description: The most items to return.
          examples:
          - 20
          default: 100
          title: Limit
        description: The most items to return.
      - name: cursor
        in: query
        required: false
        schema:
          type: string
          pattern: ^[A-Za-z0-9_.-]{0,100}$
          description: The previous page's `next`.
          examples:
          - ''
          default: ''
          title: Cursor
        description: The previous page's `next`.
      responses:
        '200':
          description: Each level with its rows, effects and intervals.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Levels'
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '409':
          description: '`not_ready`: The model has no estimate yet.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_ready
                title: The model has no estimate yet
                status: 409
                detail: The model has no estimate yet.
                code: not_ready
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /aliases:
    get:
      tags:
      - Aliases
      summary: List aliases
      description: Each alias, and the model that it points at.
      operationId: list_aliases
      parameters:
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          maximum: 1000
          minimum: 1
          description: The most items to return.
          examples:
          - 20
          default: 100
          title: Limit
        description: The most items to return.
      - name: cursor
        in: query
        required: false
        schema:
          type: string
          pattern: ^[A-Za-z0-9_.-]{0,100}$
          description: The previous page's `next`.
          examples:
          - ''
          default: ''
          title: Cursor
        description: The previous page's `next`.
      responses:
        '200':
          description: By name.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_Alias_'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /aliases/{name}:
    put:
      tags:
      - Aliases
      summary: Point an alias at a model
      description: Creates the alias or switches it. Every request is served by the old model or by the new one.
      operationId: put_alias
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          description: 'The alias: up to 100 letters, digits, `_`, `.` and `-`; not `import`, and not starting with
            `m_`.'
          examples:
          - demand
          title: Name
        description: 'The alias: up to 100 letters, digits, `_`, `.` and `-`; not `import`, and not starting with
          `m_`.'
      responses:
        '200':
          description: The alias.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Alias'
        '400':
          description: '`malformed_body`: The body cannot be read.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:malformed_body
                title: The body cannot be read
                status: 400
                detail: The body cannot be read.
                code: malformed_body
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '413':
          description: '`too_large`: A limit is exceeded.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:too_large
                title: A limit is exceeded
                status: 413
                detail: A limit is exceeded.
                code: too_large
        '415':
          description: '`unsupported_format`: The format is not supported.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unsupported_format
                title: The format is not supported
                status: 415
                detail: The format is not supported.
                code: unsupported_format
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/AliasTarget'
            example:
              model_id: m_0664a1c2b3d4e5f60718293a
    get:
      tags:
      - Aliases
      summary: Get an alias
      description: The model that the alias points at.
      operationId: get_alias
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          description: 'The alias: up to 100 letters, digits, `_`, `.` and `-`; not `import`, and not starting with
            `m_`.'
          examples:
          - demand
          title: Name
        description: 'The alias: up to 100 letters, digits, `_`, `.` and `-`; not `import`, and not starting with
          `m_`.'
      responses:
        '200':
          description: The alias.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Alias'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
    delete:
      tags:
      - Aliases
      summary: Delete an alias
      description: The model itself stays.
      operationId: remove_alias
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          description: 'The alias: up to 100 letters, digits, `_`, `.` and `-`; not `import`, and not starting with
            `m_`.'
          examples:
          - demand
          title: Name
        description: 'The alias: up to 100 letters, digits, `_`, `.` and `-`; not `import`, and not starting with
          `m_`.'
      responses:
        '204':
          description: It is gone.
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /models/{id}/report:
    get:
      tags:
      - reports
      summary: Get a report with plots
      description: 'The model in words, its coefficients and effects, its link, calibration and diagnostics and,
        if it has

        learnt from a stream, its coefficients and loss over time.'
      operationId: get_report
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          description: A model's id or alias.
          examples:
          - demand
          title: Id
        description: A model's id or alias.
      - name: _version
        in: query
        required: false
        schema:
          anyOf:
          - type: integer
            minimum: 1
          - type: 'null'
          description: An earlier version to use in place of the current one.
          examples:
          - 1
          title: ' Version'
        description: An earlier version to use in place of the current one.
      - name: _level
        in: query
        required: false
        schema:
          type: number
          exclusiveMaximum: 1
          exclusiveMinimum: 0
          description: The coverage of intervals.
          examples:
          - 0.9
          default: 0.95
          title: ' Level'
        description: The coverage of intervals.
      responses:
        '200':
          description: One HTML page, which loads nothing else and can be saved, printed or forwarded.
          content:
            text/html:
              schema:
                type: string
          headers:
            ETag:
              description: The version, in quotes.
              schema:
                type: string
                examples:
                - '"3"'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '404':
          description: '`not_found`: There is no such thing.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:not_found
                title: There is no such thing
                status: 404
                detail: There is no such thing.
                code: not_found
        '410':
          description: '`version_gone`: The version is no longer kept.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:version_gone
                title: The version is no longer kept
                status: 410
                detail: The version is no longer kept.
                code: version_gone
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /:
    get:
      tags:
      - reports
      summary: Browse the models
      description: Each model with its aliases and a link to its report. `GET /models` is the same list for programs.
      operationId: get_home
      parameters:
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          maximum: 1000
          minimum: 1
          description: The most items to return.
          examples:
          - 20
          default: 50
          title: Limit
        description: The most items to return.
      - name: cursor
        in: query
        required: false
        schema:
          type: string
          pattern: ^[A-Za-z0-9_.-]{0,100}$
          description: The previous page's `next`.
          examples:
          - ''
          default: ''
          title: Cursor
        description: The previous page's `next`.
      responses:
        '200':
          description: An HTML page, newest models first.
          content:
            text/html:
              schema:
                type: string
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '422':
          description: '`invalid_spec`: The spec or an option is not valid.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:invalid_spec
                title: The spec or an option is not valid
                status: 422
                detail: The spec or an option is not valid.
                code: invalid_spec
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
  /healthz:
    get:
      tags:
      - Operations
      summary: Is the process alive?
      description: Answers whatever state the database is in. Restart the process if this fails.
      operationId: check_health
      responses:
        '200':
          description: It is.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      security:
      - {}
  /readyz:
    get:
      tags:
      - Operations
      summary: Can it take writes?
      description: A 503 names the part that failed. The service recovers by itself once that part is back.
      operationId: check_readiness
      responses:
        '200':
          description: The database and the data folder both took a write.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
      security:
      - {}
  /metrics:
    get:
      tags:
      - Operations
      summary: Prometheus metrics
      description: Requests and observed rows are those of this server's workers; fits and storage are the database's.
      operationId: get_metrics
      responses:
        '200':
          description: Prometheus's text format.
          content:
            text/plain:
              schema:
                type: string
              example: 'vifit_fits_queued 0.0

                '
        '401':
          description: '`unauthorized`: A valid key is needed.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:unauthorized
                title: A valid key is needed
                status: 401
                detail: A valid key is needed.
                code: unauthorized
        '403':
          description: '`forbidden`: The caller may not do this.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:forbidden
                title: The caller may not do this
                status: 403
                detail: The caller may not do this.
                code: forbidden
        '503':
          description: '`busy`: The service is busy. `unavailable`: The service''s storage is unavailable.'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
              example:
                type: urn:vifit:problem:busy
                title: The service is busy
                status: 503
                detail: The service is busy.
                code: busy
          headers:
            Retry-After:
              description: Seconds to wait.
              schema:
                type: integer
                examples:
                - 1
components:
  schemas:
    Alias:
      properties:
        name:
          type: string
          title: Name
          description: The alias.
          examples:
          - demand
        model_id:
          type: string
          title: Model Id
          description: The model that it points at.
          examples:
          - m_0664a1c2b3d4e5f60718293a
        updated_at:
          type: string
          format: date-time
          title: Updated At
          description: When it was last pointed.
          examples:
          - '2026-03-01T12:00:00Z'
      type: object
      required:
      - name
      - model_id
      - updated_at
      title: Alias
      description: A name that stands for a model in any of its routes.
    AliasTarget:
      additionalProperties: false
      description: Where an alias should point.
      properties:
        model_id:
          description: A model's id, or another alias for the model that it names now.
          examples:
          - m_0664a1c2b3d4e5f60718293a
          title: Model Id
          type: string
      required:
      - model_id
      title: AliasTarget
      type: object
    AnchorDocument:
      additionalProperties: false
      description: Where the null model's sums are taken.
      properties:
        level:
          anyOf:
          - type: number
          - type: 'null'
          description: Its intercept; without an offset, its rate.
          examples:
          - 3.0
          title: Level
        exposure:
          description: The mean exposure or trials at the fit.
          examples:
          - 1
          minimum: 0
          title: Exposure
          type: number
        offset:
          description: The mean offset at the fit.
          examples:
          - 0
          title: Offset
          type: number
      required:
      - level
      - exposure
      - offset
      title: AnchorDocument
      type: object
    ApproximationDocument:
      additionalProperties: false
      description: The state of the online method sa.
      properties:
        iterate:
          description: The last iterate.
          examples:
          - - 0.9
            - 0.4
          items:
            type: number
          title: Iterate
          type: array
        mean:
          description: The mean of the iterates.
          examples:
          - - 0.9
            - 0.4
          items:
            type: number
          title: Mean
          type: array
        steps:
          description: Rows learnt by sa.
          examples:
          - 50
          exclusiveMaximum: 4611686018427387904
          minimum: 0
          title: Steps
          type: integer
        mu:
          description: The modulus in its gain.
          examples:
          - 0.2
          exclusiveMinimum: 0
          maximum: 1.0e+100
          title: Mu
          type: number
      required:
      - iterate
      - mean
      - steps
      - mu
      title: ApproximationDocument
      type: object
    BaselineDocument:
      additionalProperties: false
      description: What the criteria need besides the deviance; null stands for a sum that is not finite.
      properties:
        anchor:
          $ref: '#/components/schemas/AnchorDocument'
        weight:
          description: The total weight.
          examples:
          - 100
          exclusiveMinimum: 0
          minimum: 0
          title: Weight
          type: number
        count:
          description: The observations, as they have faded.
          examples:
          - 100
          exclusiveMinimum: 0
          minimum: 0
          title: Count
          type: number
        constant:
          anyOf:
          - type: number
          - type: 'null'
          description: The part of the log-likelihood that no estimate changes.
          examples:
          - -141.2
          title: Constant
        constant_of_totals:
          anyOf:
          - type: number
          - type: 'null'
          description: The same for responses times their weights.
          examples:
          - null
          title: Constant Of Totals
        deviance:
          anyOf:
          - type: number
          - type: 'null'
          description: The null model's deviance at the anchor.
          examples:
          - 160
          title: Deviance
        score:
          anyOf:
          - type: number
          - type: 'null'
          description: Its score there.
          examples:
          - 0
          title: Score
        information:
          anyOf:
          - type: number
          - type: 'null'
          description: Its information there.
          examples:
          - 33
          title: Information
      required:
      - anchor
      - weight
      - count
      - constant
      - constant_of_totals
      - deviance
      - score
      - information
      title: BaselineDocument
      type: object
    BasisDocument:
      additionalProperties: false
      description: 'The working coordinates: coefficients = transform·theta.'
      properties:
        transform:
          description: Upper triangular, with a unit diagonal.
          examples:
          - - - 1
              - 0
            - - 0
              - 1
          items:
            items:
              type: number
            type: array
          title: Transform
          type: array
        active:
          description: False where a column is aliased.
          examples:
          - - true
            - true
          items:
            type: boolean
          title: Active
          type: array
        gram:
          description: The working columns' mean products at the fit.
          examples:
          - - - 1
              - 0.5
            - - 0.5
              - 0.33
          items:
            items:
              type: number
            type: array
          title: Gram
          type: array
        noise:
          description: The size up to which an aliased column counts as zero.
          examples:
          - - 0
            - 0
          items:
            minimum: 0
            type: number
          title: Noise
          type: array
        scales:
          description: What the penalty multiplies each coefficient by.
          examples:
          - - 1
            - 1
          items:
            exclusiveMinimum: 0
            maximum: 1.0e+100
            type: number
          title: Scales
          type: array
      required:
      - transform
      - active
      - gram
      - noise
      - scales
      title: BasisDocument
      type: object
    CalibrationBin:
      description: Rows with similar predicted rates, and what they turned out to be.
      properties:
        n:
          description: Rows in the bin.
          examples:
          - 100
          title: N
          type: integer
        linear:
          anyOf:
          - type: number
          - type: 'null'
          description: Their mean linear predictor.
          examples:
          - 1.06
          title: Linear
        predicted:
          anyOf:
          - type: number
          - type: 'null'
          description: Their mean prediction.
          examples:
          - 2.9
          title: Predicted
        observed:
          anyOf:
          - type: number
          - type: 'null'
          description: Their mean response.
          examples:
          - 3.1
          title: Observed
        exposure:
          anyOf:
          - type: number
          - type: 'null'
          description: Their mean exposure or trials, with a log link's offset, to divide by for rates; else null.
          examples:
          - 0.5
          title: Exposure
        weight:
          anyOf:
          - type: number
          - type: 'null'
          description: Their total weight; null in a model of format 1.
          examples:
          - 100
          title: Weight
      required:
      - n
      - linear
      - predicted
      - observed
      title: CalibrationBin
      type: object
    Coefficient:
      properties:
        name:
          type: string
          title: Name
          description: The coefficient's name.
          examples:
          - hour[7]
        estimate:
          anyOf:
          - type: number
          - type: 'null'
          title: Estimate
          description: Its value; null where the column is aliased.
          examples:
          - 0.42
        std_error:
          anyOf:
          - type: number
          - type: 'null'
          title: Std Error
          description: Its standard error; null where a notice says that there is none.
          examples:
          - 0.05
        z:
          anyOf:
          - type: number
          - type: 'null'
          title: Z
          description: The estimate over its standard error.
          examples:
          - 8.4
        p_value:
          anyOf:
          - type: number
          - type: 'null'
          title: P Value
          description: The two-sided p-value against zero.
          examples:
          - 0.0001
        lower:
          anyOf:
          - type: number
          - type: 'null'
          title: Lower
          description: The lower end of its confidence interval.
          examples:
          - 0.32
        upper:
          anyOf:
          - type: number
          - type: 'null'
          title: Upper
          description: The upper end of its confidence interval.
          examples:
          - 0.52
        p_value_f:
          anyOf:
          - type: number
          - type: 'null'
          title: P Value F
          description: 'With clusters: the p-value from Student''s t on one less than their number. Else null.'
          examples:
          - 0.002
      type: object
      required:
      - name
      - estimate
      - std_error
      - z
      - p_value
      - lower
      - upper
      title: Coefficient
      description: One coefficient. Its interval is normal-based, or from Student's t on under 50 clusters.
    Constraints:
      additionalProperties: false
      description: The set that the coefficients must lie in.
      properties:
        bounds:
          additionalProperties:
            maxItems: 2
            minItems: 2
            prefixItems:
            - anyOf:
              - maximum: 1.0e+100
                minimum: -1.0e+100
                type: number
              - type: 'null'
            - anyOf:
              - maximum: 1.0e+100
                minimum: -1.0e+100
                type: number
              - type: 'null'
            type: array
          default: {}
          description: '[lower, upper] by coefficient name; null leaves a side open.'
          examples:
          - price:
            - null
            - 0
          title: Bounds
          type: object
        linear:
          default: []
          description: Bounds on weighted sums of coefficients.
          examples:
          - - coefficients:
                a: 1
                b: -1
              lower: 0
          items:
            $ref: '#/components/schemas/LinearConstraint'
          maxItems: 2000
          title: Linear
          type: array
      title: Constraints
      type: object
    Covariance:
      properties:
        model_id:
          type: string
          title: Model Id
          description: The model that answered.
          examples:
          - m_0664a1c2b3d4e5f60718293a
        version:
          type: integer
          title: Version
          description: The version that answered.
          examples:
          - 3
        names:
          items:
            type: string
          type: array
          title: Names
          description: The coefficients, in the order of the rows and columns.
          examples:
          - - (Intercept)
            - x
        matrix:
          items:
            items:
              anyOf:
              - type: number
              - type: 'null'
            type: array
          type: array
          title: Matrix
          description: Null where a coefficient has none.
          examples:
          - - - 0.04
              - -0.01
            - - -0.01
              - 0.02
      type: object
      required:
      - model_id
      - version
      - names
      - matrix
      title: Covariance
      description: The covariance of the coefficients.
    CovarianceSpec:
      anyOf:
      - enum:
        - HC0
        - HC1
        - HC2
        - HC3
        - model
        - cluster
        - HAC
        type: string
      - additionalProperties: false
        properties:
          name:
            description: The estimator.
            enum:
            - HC0
            - HC1
            - HC2
            - HC3
            - model
            - cluster
            - HAC
            examples:
            - cluster
            title: Name
            type: string
          column:
            anyOf:
            - type: string
            - type: 'null'
            description: 'cluster: the column that names each row''s cluster.'
            examples:
            - store
            title: Column
          lags:
            anyOf:
            - maximum: 10000
              minimum: 0
              type: integer
            - type: 'null'
            description: 'HAC: how many rows apart errors may still be correlated.'
            examples:
            - 12
            title: Lags
        required:
        - name
        type: object
      description: 'How standard errors are computed: a name, or an object with its parameter.'
      title: CovarianceSpec
    Cyclic:
      additionalProperties: false
      description: A periodic cubic spline. A coefficient is its value at a knot, less that at the start of the
        period.
      properties:
        lower:
          description: Where the range, or the period, starts.
          examples:
          - 0
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Lower
          type: number
        upper:
          description: Where it ends.
          examples:
          - 1
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Upper
          type: number
        knots:
          description: The inner knots, as fractions of the way there.
          examples:
          - - 0.5
          items:
            type: number
          maxItems: 202
          title: Knots
          type: array
        centre:
          description: What is taken from each column, to centre it.
          examples:
          - - 0.6
            - 0.2
          items:
            maximum: 1.0e+30
            minimum: -1.0e+30
            type: number
          title: Centre
          type: array
        surface:
          default: []
          description: In the first margin of te(), the same for its columns.
          examples:
          - []
          items:
            maximum: 1.0e+30
            minimum: -1.0e+30
            type: number
          title: Surface
          type: array
        footprints:
          default: []
          description: 'In a product''s first margin: for each pair of margins, the cells of a grid that are near
            rows.'
          examples:
          - []
          items:
            items:
              exclusiveMaximum: 4294967296
              minimum: 0
              type: integer
            maxItems: 32
            minItems: 32
            type: array
          title: Footprints
          type: array
        kind:
          const: cyclic
          default: cyclic
          description: The kind of encoder.
          examples:
          - cyclic
          title: Kind
          type: string
        is_assumed:
          default: false
          description: Whether the period was taken from the rows.
          examples:
          - false
          title: Is Assumed
          type: boolean
        gap:
          anyOf:
          - maxItems: 2
            minItems: 2
            prefixItems:
            - maximum: 1
              minimum: 0
              type: number
            - maximum: 1
              minimum: 0
              type: number
            type: array
          - type: 'null'
          description: The start and length of a wide arc that had no rows, as fractions of the period.
          examples:
          - null
          title: Gap
      required:
      - lower
      - upper
      - knots
      - centre
      title: Cyclic
      type: object
    Dataset:
      properties:
        id:
          type: string
          title: Id
          description: Give it to POST /fits as `dataset_id`.
          examples:
          - d_0664a1c2b3d4e5f60718293a
        created_at:
          type: string
          format: date-time
          title: Created At
          description: When it was uploaded.
          examples:
          - '2026-03-01T12:00:00Z'
        n_rows:
          type: integer
          title: N Rows
          description: How many rows it has.
          examples:
          - 17379
        n_bytes:
          type: integer
          title: N Bytes
          description: The disk space that it takes.
          examples:
          - 417096
        columns:
          items:
            $ref: '#/components/schemas/DatasetColumn'
          type: array
          title: Columns
          description: Its columns.
          examples:
          - - n_missing: 0
              name: hour
              type: number
        notices:
          items:
            $ref: '#/components/schemas/Notice'
          type: array
          title: Notices
          description: What the reader inferred about the file.
          examples:
          - []
      type: object
      required:
      - id
      - created_at
      - n_rows
      - n_bytes
      - columns
      - notices
      title: Dataset
      description: A stored table, which never changes.
    DatasetColumn:
      properties:
        name:
          type: string
          title: Name
          description: Its name.
          examples:
          - hour
        type:
          type: string
          enum:
          - number
          - boolean
          - text
          - date
          - timestamp
          - duration
          title: Type
          description: Its type, decided on the whole column.
          examples:
          - number
        n_missing:
          type: integer
          title: N Missing
          description: How many of its cells are missing.
          examples:
          - 0
      type: object
      required:
      - name
      - type
      - n_missing
      title: DatasetColumn
      description: A column as it was read.
    DesignDocument:
      additionalProperties: false
      description: The frozen encoding.
      properties:
        header:
          description: The columns that the spec's names were matched with.
          examples:
          - - x
            - y
          items:
            type: string
          title: Header
          type: array
        types:
          additionalProperties:
            enum:
            - number
            - boolean
            - text
            - date
            - timestamp
            - duration
            type: string
          description: The type of each column that is read.
          examples:
          - x: number
            y: number
          title: Types
          type: object
        encoders:
          description: One for each variable, in order of appearance.
          examples:
          - - kind: linear
              lower: 0
              upper: 1
          items:
            discriminator:
              mapping:
                bspline: '#/components/schemas/Splines'
                cyclic: '#/components/schemas/Cyclic'
                factor: '#/components/schemas/Factor'
                legendre: '#/components/schemas/Legendre'
                linear: '#/components/schemas/Linear'
                natural: '#/components/schemas/Natural'
                poly: '#/components/schemas/Powers'
                spline: '#/components/schemas/Spline'
              propertyName: kind
            oneOf:
            - $ref: '#/components/schemas/Factor'
            - $ref: '#/components/schemas/Linear'
            - $ref: '#/components/schemas/Legendre'
            - $ref: '#/components/schemas/Spline'
            - $ref: '#/components/schemas/Cyclic'
            - $ref: '#/components/schemas/Natural'
            - $ref: '#/components/schemas/Powers'
            - $ref: '#/components/schemas/Splines'
          title: Encoders
          type: array
        ranges:
          additionalProperties:
            maxItems: 2
            minItems: 2
            prefixItems:
            - maximum: 1.0e+100
              minimum: -1.0e+100
              type: number
            - maximum: 1.0e+100
              minimum: -1.0e+100
              type: number
            type: array
          description: The range of each column used in arithmetic.
          examples:
          - {}
          title: Ranges
          type: object
        outcomes:
          anyOf:
          - $ref: '#/components/schemas/Factor'
          - type: 'null'
          description: The labels of a worded response.
          examples:
          - null
        statistics:
          additionalProperties:
            maximum: 1.0e+100
            minimum: -1.0e+100
            type: number
          default: {}
          description: What functions such as scale and cut took from the rows of the fit.
          examples:
          - mean(x): 0.5
          title: Statistics
          type: object
      required:
      - header
      - types
      - encoders
      - ranges
      - outcomes
      title: DesignDocument
      type: object
    Diagnostics:
      properties:
        deviance:
          anyOf:
          - type: number
          - type: 'null'
          title: Deviance
          description: The family's deviance; null where a mean is outside its range.
          examples:
          - 812.4
        dispersion:
          anyOf:
          - type: number
          - type: 'null'
          title: Dispersion
          description: The Pearson statistic over the residual degrees of freedom.
          examples:
          - 1.08
        minty_modulus:
          anyOf:
          - type: number
          - type: 'null'
          title: Minty Modulus
          description: The least eigenvalue of the mean Jacobian.
          examples:
          - 0.21
        lipschitz:
          anyOf:
          - type: number
          - type: 'null'
          title: Lipschitz
          description: The link's steepest slope, over the fitted range if it has none.
          examples:
          - 1
        error_bound:
          anyOf:
          - type: number
          - type: 'null'
          title: Error Bound
          description: The paper's high-probability radius round the coefficients.
          examples:
          - 9.6
        efficiency:
          anyOf:
          - type: number
          - type: 'null'
          title: Efficiency
          description: The least ratio of the MLE's variance to VI's, were the family true.
          examples:
          - 0.97
        theta:
          anyOf:
          - type: number
          - type: 'null'
          title: Theta
          description: The negative binomial's theta, given or estimated; else null.
          examples:
          - 2.5
        staleness:
          anyOf:
          - type: number
          - type: 'null'
          title: Staleness
          description: The likely distance from a fresh fit of the same rows, in standard errors.
          examples:
          - 0.02
        half_life:
          anyOf:
          - type: number
          - type: 'null'
          title: Half Life
          description: The half-life in force; null if nothing is forgotten.
          examples:
          - 250
        null_deviance:
          anyOf:
          - type: number
          - type: 'null'
          title: Null Deviance
          description: The deviance of an intercept alone, with the same offset, exposure and weights.
          examples:
          - 1204.9
        edf:
          anyOf:
          - type: number
          - type: 'null'
          title: Edf
          description: The coefficients estimated; under a penalty, their effective number.
          examples:
          - 6
        log_likelihood:
          anyOf:
          - type: number
          - type: 'null'
          title: Log Likelihood
          description: The log-likelihood at the estimate, with its constants; null if there is none.
          examples:
          - -1843.2
        aic:
          anyOf:
          - type: number
          - type: 'null'
          title: Aic
          description: Akaike's criterion. It counts an estimated dispersion or theta.
          examples:
          - 3698.4
        bic:
          anyOf:
          - type: number
          - type: 'null'
          title: Bic
          description: Schwarz's Bayesian criterion, with the same count.
          examples:
          - 3727.8
      type: object
      required:
      - deviance
      - dispersion
      - minty_modulus
      - lipschitz
      - error_bound
      - efficiency
      - theta
      title: Diagnostics
      description: Measures of fit, and plug-in estimates of the constants in the estimator's theory.
    Effect:
      properties:
        term:
          type: string
          title: Term
          description: The term.
          examples:
          - s(temp)
        kind:
          type: string
          enum:
          - curve
          - levels
          - surface
          title: Kind
          description: surface for te() or ti() of several columns, curve if any input is numeric, else levels.
          examples:
          - curve
        inputs:
          items:
            type: string
          type: array
          title: Inputs
          description: The keys of each point's `at`. A curve runs along the first, and a surface over the first
            two.
          examples:
          - - temp
        points:
          items:
            $ref: '#/components/schemas/EffectPoint'
          type: array
          title: Points
          description: The grid, with the first input varying fastest.
          examples:
          - - at:
                temp: 0.5
              estimate: 0.31
              lower: 0.23
              std_error: 0.04
              upper: 0.39
      type: object
      required:
      - term
      - kind
      - inputs
      - points
      title: Effect
      description: One term's curve, surface or levels.
    EffectPoint:
      properties:
        at:
          additionalProperties:
            anyOf:
            - type: number
            - type: string
          type: object
          title: At
          description: The value or level of each of the term's inputs.
          examples:
          - temp: 0.5
        estimate:
          anyOf:
          - type: number
          - type: 'null'
          title: Estimate
          description: The contribution.
          examples:
          - 0.31
        std_error:
          anyOf:
          - type: number
          - type: 'null'
          title: Std Error
          description: Its standard error.
          examples:
          - 0.04
        lower:
          anyOf:
          - type: number
          - type: 'null'
          title: Lower
          description: The lower end of the pointwise band.
          examples:
          - 0.23
        upper:
          anyOf:
          - type: number
          - type: 'null'
          title: Upper
          description: The upper end of the pointwise band.
          examples:
          - 0.39
        flags:
          items:
            type: string
          type: array
          title: Flags
          description: not_identified where the data do not determine it; extrapolated where no rows lie near.
          default: []
          examples:
          - []
      type: object
      required:
      - at
      - estimate
      - std_error
      - lower
      - upper
      title: EffectPoint
      description: A term's contribution to the linear predictor at one point.
    Effects:
      properties:
        model_id:
          type: string
          title: Model Id
          description: The model that answered.
          examples:
          - m_0664a1c2b3d4e5f60718293a
        version:
          type: integer
          title: Version
          description: The version that answered.
          examples:
          - 3
        effects:
          items:
            $ref: '#/components/schemas/Effect'
          type: array
          title: Effects
          description: One for each term but the intercept.
          examples:
          - []
      type: object
      required:
      - model_id
      - version
      - effects
      title: Effects
      description: Each term's contribution to the linear predictor.
    Factor:
      additionalProperties: false
      description: A categorical variable.
      properties:
        kind:
          const: factor
          default: factor
          description: The kind of encoder.
          examples:
          - factor
          title: Kind
          type: string
        levels:
          description: The levels, in order.
          examples:
          - - a
            - b
          items:
            type: string
          minItems: 1
          title: Levels
          type: array
        reference:
          description: The level that contrasts are taken against.
          examples:
          - a
          title: Reference
          type: string
        numeric:
          description: Whether the levels sort by value.
          examples:
          - false
          title: Numeric
          type: boolean
        by_meaning:
          default: false
          description: Whether another spelling of a level's number, date or duration is never a new level.
          examples:
          - true
          title: By Meaning
          type: boolean
        order:
          default: []
          description: 'Where a function such as cut ranks the levels: all that it can give.'
          examples:
          - - low
            - high
          items:
            type: string
          title: Order
          type: array
      required:
      - levels
      - reference
      - numeric
      title: Factor
      type: object
    FamilySpec:
      anyOf:
      - enum:
        - gaussian
        - binomial
        - poisson
        - exponential
        - gamma
        - negative_binomial
        - tweedie
        - quasipoisson
        - quasibinomial
        - inverse_gaussian
        type: string
      - additionalProperties: false
        properties:
          name:
            description: The family.
            enum:
            - gaussian
            - binomial
            - poisson
            - exponential
            - gamma
            - negative_binomial
            - tweedie
            - quasipoisson
            - quasibinomial
            - inverse_gaussian
            examples:
            - negative_binomial
            title: Name
            type: string
          theta:
            anyOf:
            - maximum: 1000000000000.0
              minimum: 1.0e-08
              type: number
            - type: 'null'
            description: 'negative_binomial: the variance is mean + mean²/theta. Estimated when left out.'
            examples:
            - 2.5
            title: Theta
          power:
            anyOf:
            - exclusiveMaximum: 2
              exclusiveMinimum: 1
              type: number
            - type: 'null'
            description: 'tweedie: the variance grows as the mean to this power, 1.5 when left out.'
            examples:
            - 1.5
            title: Power
        required:
        - name
        type: object
      description: 'The response''s distribution: a name, or an object with its parameter.'
      title: FamilySpec
    Fit:
      properties:
        id:
          type: string
          title: Id
          description: The fit's id.
          examples:
          - f_0664a1c2b3d4e5f60718293a
        status:
          type: string
          enum:
          - queued
          - running
          - succeeded
          - failed
          - cancelled
          title: Status
          description: Where it stands. The last three are final.
          examples:
          - succeeded
        progress:
          type: number
          title: Progress
          description: Roughly how much of this try is done, from 0 to 1.
          examples:
          - 1.0
        stage:
          anyOf:
          - type: string
          - type: 'null'
          title: Stage
          description: What a running fit is doing, in words.
          examples:
          - solving
        attempts:
          type: integer
          title: Attempts
          description: How many tries it has had; a try is repeated if its worker dies.
          examples:
          - 1
        created_at:
          type: string
          format: date-time
          title: Created At
          description: When it was accepted.
          examples:
          - '2026-03-01T12:00:00Z'
        started_at:
          anyOf:
          - type: string
            format: date-time
          - type: 'null'
          title: Started At
          description: When its latest try began.
          examples:
          - '2026-03-01T12:00:00Z'
        finished_at:
          anyOf:
          - type: string
            format: date-time
          - type: 'null'
          title: Finished At
          description: When it ended.
          examples:
          - '2026-03-01T12:00:02Z'
        dataset_id:
          anyOf:
          - type: string
          - type: 'null'
          title: Dataset Id
          description: The table that it reads.
          examples:
          - d_0664a1c2b3d4e5f60718293a
        notices:
          items:
            $ref: '#/components/schemas/Notice'
          type: array
          title: Notices
          description: What the reader inferred about that table.
          examples:
          - []
        model_id:
          anyOf:
          - type: string
          - type: 'null'
          title: Model Id
          description: The model that it made, or that it refits.
          examples:
          - m_0664a1c2b3d4e5f60718293a
        version:
          anyOf:
          - type: integer
          - type: 'null'
          title: Version
          description: The version that it made; for an automatic refit, the one it landed with.
          examples:
          - 1
        automatic:
          type: boolean
          title: Automatic
          description: Whether it is a refit that the service began itself.
          default: false
          examples:
          - false
        model:
          anyOf:
          - $ref: '#/components/schemas/Model'
          - type: 'null'
          description: That version. Null in lists, and once the model is deleted.
          examples:
          - null
        error:
          anyOf:
          - $ref: '#/components/schemas/Problem'
          - type: 'null'
          description: Why it failed.
          examples:
          - null
      type: object
      required:
      - id
      - status
      - progress
      - stage
      - attempts
      - created_at
      - started_at
      - finished_at
      - dataset_id
      - notices
      - model_id
      - version
      - model
      - error
      title: Fit
      description: A job that makes a model or, for a refit, a model's next version.
    FitRecord:
      additionalProperties: false
      description: What the last fit chose and found. Streaming leaves it as it is.
      properties:
        n_initial:
          description: Rows of the first fit; later rows were observed, and age.
          examples:
          - 1000
          exclusiveMaximum: 4611686018427387904
          minimum: 0
          title: N Initial
          type: integer
        level:
          description: The linear predictor that gave the mean response.
          examples:
          - 1.1
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Level
          type: number
        slope:
          description: A row's curvature at that level.
          examples:
          - 3.0
          exclusiveMinimum: 0
          maximum: 1.0e+100
          title: Slope
          type: number
        magnitude:
          description: The size of the response and offset on the linear scale.
          examples:
          - 1.0
          maximum: 1.0e+100
          minimum: 0
          title: Magnitude
          type: number
        penalty:
          $ref: '#/components/schemas/PenaltyReport'
          description: The lasso and ridge strengths.
          examples:
          - l1: 0
            l2: 0
            path: []
        smoothing:
          description: The strength of each smooth, margin or level.
          examples:
          - - 0.3
          items:
            maximum: 1.0e+100
            minimum: 0
            type: number
          title: Smoothing
          type: array
        theta:
          anyOf:
          - maximum: 1.0e+60
            minimum: 1.0e-08
            type: number
          - type: 'null'
          description: The negative binomial's estimated theta.
          examples:
          - null
          title: Theta
        solver:
          anyOf:
          - $ref: '#/components/schemas/SolverReport'
          - type: 'null'
          description: How the solver ended; null if there was no fit.
          examples:
          - null
        efficiency:
          anyOf:
          - type: number
          - type: 'null'
          description: The least ratio of the MLE's variance to VI's.
          examples:
          - 1.0
          title: Efficiency
        calibration:
          description: In-sample calibration.
          examples:
          - []
          items:
            $ref: '#/components/schemas/CalibrationBin'
          title: Calibration
          type: array
        notices:
          description: What the fit had to say.
          examples:
          - []
          items:
            $ref: '#/components/schemas/Notice'
          title: Notices
          type: array
        n_clusters:
          default: 0
          description: The clusters, under that covariance; else 0.
          examples:
          - 0
          exclusiveMaximum: 4611686018427387904
          minimum: 0
          title: N Clusters
          type: integer
      required:
      - n_initial
      - level
      - slope
      - magnitude
      - penalty
      - smoothing
      - theta
      - solver
      - efficiency
      - calibration
      - notices
      title: FitRecord
      type: object
    FitSpec:
      additionalProperties: false
      description: What to fit. Only `formula` or `response` is required.
      properties:
        formula:
          anyOf:
          - type: string
          - type: 'null'
          description: The model, in R's notation.
          examples:
          - y ~ x + C(hour) + s(temp)
          title: Formula
        response:
          anyOf:
          - type: string
          - type: 'null'
          description: 'Instead of a formula: the response column''s name.'
          examples:
          - y
          title: Response
        features:
          anyOf:
          - items:
              type: string
            type: array
          - type: 'null'
          description: 'With response: the feature columns. Left out, every column with no other role.'
          examples:
          - - x
          title: Features
        intercept:
          default: true
          description: 'With response: whether the model has an intercept.'
          examples:
          - true
          title: Intercept
          type: boolean
        family:
          $ref: '#/components/schemas/FamilySpec'
          default: gaussian
          description: The response's distribution.
          examples:
          - poisson
        link:
          anyOf:
          - $ref: '#/components/schemas/LinkSpec'
          - type: 'null'
          description: 'The inverse link. Left out: identity for gaussian, logit for binomial and quasibinomial,
            else log.'
          examples:
          - softplus
        estimator:
          default: vi
          description: Variational inequality or maximum likelihood.
          enum:
          - vi
          - mle
          examples:
          - vi
          title: Estimator
          type: string
        offset:
          anyOf:
          - type: string
          - type: 'null'
          description: A column added to the linear predictor.
          examples:
          - log_area
          title: Offset
        exposure:
          anyOf:
          - type: string
          - type: 'null'
          description: A column that multiplies the mean, under any link.
          examples:
          - years
          title: Exposure
        trials:
          anyOf:
          - type: string
          - type: 'null'
          description: 'binomial: the response counts successes out of this column.'
          examples:
          - n
          title: Trials
        event:
          anyOf:
          - type: string
          - type: boolean
          - type: integer
          - type: number
          - type: 'null'
          description: 'binomial: the label that counts as 1.'
          examples:
          - won
          title: Event
        weights:
          anyOf:
          - type: string
          - type: 'null'
          description: A column of row weights.
          examples:
          - w
          title: Weights
        weight_type:
          default: sampling
          description: Whether a weight is a row's importance, its number of copies, or what divides its variance.
          enum:
          - sampling
          - frequency
          - variance
          examples:
          - frequency
          title: Weight Type
          type: string
        missing:
          default: drop
          description: What a row with a missing value does.
          enum:
          - drop
          - error
          examples:
          - drop
          title: Missing
          type: string
        separation:
          default: error
          description: 'Where some rows leave no finite root: refuse, or give them about half an event.'
          enum:
          - error
          - shrink
          examples:
          - shrink
          title: Separation
          type: string
        penalty:
          $ref: '#/components/schemas/Penalty'
          default: {}
          description: Lasso and ridge penalties.
          examples:
          - l2: 0.01
        constraints:
          $ref: '#/components/schemas/Constraints'
          default: {}
          description: Bounds on coefficients and on sums of them.
          examples:
          - bounds:
              x:
              - 0
              - null
        covariance:
          $ref: '#/components/schemas/CovarianceSpec'
          default: HC0
          description: The standard errors' estimator.
          examples:
          - HC1
        solver:
          $ref: '#/components/schemas/SolverSpec'
          default: {}
          description: How the root is found.
          examples:
          - name: newton
        online:
          $ref: '#/components/schemas/OnlineSpec'
          default: {}
          description: How observed rows are learnt.
          examples:
          - half_life: 5000
      title: FitSpec
      type: object
    GroupLevel:
      properties:
        level:
          type: string
          title: Level
          description: Its values, joined by colons.
          examples:
          - north:17
        key:
          additionalProperties:
            type: string
          type: object
          title: Key
          description: Its value in each of the group's columns.
          examples:
          - region: north
            store: '17'
        n_obs:
          type: integer
          title: N Obs
          description: Its rows, or the sum of their frequency weights.
          examples:
          - 52
        effects:
          additionalProperties:
            $ref: '#/components/schemas/LevelEffect'
          type: object
          title: Effects
          description: By name.
          examples:
          - (Intercept):
              estimate: 0.31
              lower: 0.07
              std_error: 0.12
              upper: 0.55
      type: object
      required:
      - level
      - key
      - n_obs
      - effects
      title: GroupLevel
      description: One level of a group.
    GroupSummary:
      properties:
        name:
          type: string
          title: Name
          description: Its column, or its columns joined by colons.
          examples:
          - store
        n_levels:
          type: integer
          title: N Levels
          description: The levels that the model has learnt.
          examples:
          - 1200
        std_dev:
          additionalProperties:
            anyOf:
            - type: number
            - type: 'null'
          type: object
          title: Std Dev
          description: Each effect's spread over the levels.
          examples:
          - (Intercept): 0.48
        correlation:
          anyOf:
          - items:
              items:
                anyOf:
                - type: number
                - type: 'null'
              type: array
            type: array
          - type: 'null'
          title: Correlation
          description: Between the effects, in the order of `std_dev`; null where the formula allows none.
          examples:
          - null
      type: object
      required:
      - name
      - n_levels
      - std_dev
      - correlation
      title: GroupSummary
      description: A group, and how much its levels differ.
    GroupingDocument:
      additionalProperties: false
      description: One group. Each of its levels has an entry in every list of `labels`, in `marks` and in `sums`.
      properties:
        whitening:
          description: What the slopes are multiplied by before use.
          examples:
          - - - 1
          items: {}
          title: Whitening
          type: array
        spread:
          description: The effects' covariance along those axes, over the dispersion.
          examples:
          - - - 0.25
          items: {}
          title: Spread
          type: array
        labels:
          description: For each of the group's columns, the levels' values.
          examples:
          - - - a
              - b
          items:
            items:
              type: string
            type: array
          title: Labels
          type: array
        marks:
          description: Rows, clock or place, noise, strain and pull.
          examples:
          - - - 9
              - 0
              - 27
              - 0
              - 0
            - - 9
              - 0
              - 27
              - 0
              - 0
          items: {}
          title: Marks
          type: array
        sums:
          anyOf:
          - items: {}
            type: array
          - type: 'null'
          description: For the largest group, the levels' strips of J and Γ.
          examples:
          - null
          title: Sums
      required:
      - whitening
      - spread
      - labels
      - marks
      - sums
      title: GroupingDocument
      type: object
    GroupsDocument:
      additionalProperties: false
      description: The sums before the effects are eliminated. The smaller groups' effects have places beside theta.
      properties:
        groupings:
          description: In the formula's order.
          examples:
          - []
          items:
            $ref: '#/components/schemas/GroupingDocument'
          title: Groupings
          type: array
        largest:
          description: The one that is eliminated level by level.
          examples:
          - 0
          exclusiveMaximum: 4611686018427387904
          minimum: 0
          title: Largest
          type: integer
        places:
          description: Each coefficient's place in the sums.
          examples:
          - - 1
            - 2
          items:
            exclusiveMaximum: 4611686018427387904
            minimum: 0
            type: integer
          title: Places
          type: array
        origin:
          description: The theta that their moves are counted from.
          examples:
          - - 0.9
            - 0.4
          items: {}
          title: Origin
          type: array
        effects:
          description: The moves and the smaller groups' effects, by place.
          examples:
          - - 0
            - 0
            - 0
          items: {}
          title: Effects
          type: array
        bias:
          description: How far theta is likely to lean, by place.
          examples:
          - - 0
            - 0.02
            - 0
          items: {}
          title: Bias
          type: array
        sums:
          description: J and Γ on those places. Place 0 is the working response's.
          examples:
          - - - - 0
                - 0
                - 0
              - - 0
                - 0
                - 0
              - - 0
                - 0
                - 0
            - - - 0
                - 0
                - 0
              - - 0
                - 0
                - 0
              - - 0
                - 0
                - 0
          items: {}
          title: Sums
          type: array
        eliminated:
          description: The largest group's share of them.
          examples:
          - - - - 0
                - 0
                - 0
              - - 0
                - 0
                - 0
              - - 0
                - 0
                - 0
            - - - 0
                - 0
                - 0
              - - 0
                - 0
                - 0
              - - 0
                - 0
                - 0
            - - - 0
                - 0
                - 0
              - - 0
                - 0
                - 0
              - - 0
                - 0
                - 0
          items: {}
          title: Eliminated
          type: array
        totals:
          description: Pearson's sum, squared scores, their variance, squared weights.
          examples:
          - - 97
            - 290
            - 300
            - 100
          items: {}
          title: Totals
          type: array
        clock:
          description: Half-lives since every level was last brought up to date.
          examples:
          - 0
          minimum: 0
          title: Clock
          type: number
        strain:
          description: The levels' moves since their rows were learnt, in all.
          examples:
          - 0
          minimum: 0
          title: Strain
          type: number
        worst:
          description: The same for the one that has moved most.
          examples:
          - 0
          minimum: 0
          title: Worst
          type: number
        n_tuned:
          description: The levels when the spreads were last chosen.
          examples:
          - 2
          exclusiveMaximum: 4611686018427387904
          minimum: 0
          title: N Tuned
          type: integer
        blur:
          description: The variance of a typical one's effects then, which the bias follows.
          examples:
          - 0.04
          minimum: 0
          title: Blur
          type: number
      required:
      - groupings
      - largest
      - places
      - origin
      - effects
      - bias
      - sums
      - eliminated
      - totals
      - clock
      - strain
      - worst
      - n_tuned
      - blur
      title: GroupsDocument
      type: object
    Health:
      properties:
        status:
          type: string
          const: ok
          title: Status
          description: Always ok.
          examples:
          - ok
      type: object
      required:
      - status
      title: Health
      description: A probe's good news. Bad news is a problem reply.
    Hypotheses:
      additionalProperties: false
      description: Claims about the coefficients, tested together.
      properties:
        hypotheses:
          description: Each sets a weighted sum of coefficients equal to a value.
          examples:
          - - coefficients:
                x: 1
              value: 0
          items:
            $ref: '#/components/schemas/Hypothesis'
          maxItems: 10000
          minItems: 1
          title: Hypotheses
          type: array
      required:
      - hypotheses
      title: Hypotheses
      type: object
    Hypothesis:
      additionalProperties: false
      description: Σ multiplier·coefficient = value.
      properties:
        coefficients:
          additionalProperties:
            maximum: 1.0e+100
            minimum: -1.0e+100
            type: number
          description: Multipliers by coefficient name.
          examples:
          - a: 1
            b: -1
          title: Coefficients
          type: object
        value:
          default: 0.0
          description: What the sum is claimed to be.
          examples:
          - 0
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Value
          type: number
      required:
      - coefficients
      title: Hypothesis
      type: object
    Legendre:
      additionalProperties: false
      description: Pₖ(u) − Pₖ(0) for k = 1…degree, with [lower, upper] mapped to u in [−1, 1].
      properties:
        kind:
          const: legendre
          default: legendre
          description: The kind of encoder.
          examples:
          - legendre
          title: Kind
          type: string
        lower:
          description: The value that maps to -1.
          examples:
          - 0
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Lower
          type: number
        upper:
          description: The value that maps to 1.
          examples:
          - 1
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Upper
          type: number
        width:
          description: The degree.
          examples:
          - 3
          maximum: 30
          minimum: 0
          title: Width
          type: integer
      required:
      - lower
      - upper
      - width
      title: Legendre
      type: object
    LevelEffect:
      properties:
        estimate:
          anyOf:
          - type: number
          - type: 'null'
          title: Estimate
          description: The effect, on the scale of the linear predictor.
          examples:
          - 0.31
        std_error:
          anyOf:
          - type: number
          - type: 'null'
          title: Std Error
          description: Its standard error.
          examples:
          - 0.12
        lower:
          anyOf:
          - type: number
          - type: 'null'
          title: Lower
          description: The lower end of its interval.
          examples:
          - 0.07
        upper:
          anyOf:
          - type: number
          - type: 'null'
          title: Upper
          description: The upper end of its interval.
          examples:
          - 0.55
      type: object
      required:
      - estimate
      - std_error
      - lower
      - upper
      title: LevelEffect
      description: How one level departs from the fixed coefficients.
    Levels:
      properties:
        model_id:
          type: string
          title: Model Id
          description: The model that answered.
          examples:
          - m_0664a1c2b3d4e5f60718293a
        version:
          type: integer
          title: Version
          description: The version that answered.
          examples:
          - 3
        items:
          items:
            $ref: '#/components/schemas/GroupLevel'
          type: array
          title: Items
          description: This page's items.
          examples:
          - []
        next:
          anyOf:
          - type: string
          - type: 'null'
          title: Next
          description: Send it as `cursor` for the next page; null on the last.
          examples:
          - m_0664a1c2b3d4
      type: object
      required:
      - model_id
      - version
      - items
      - next
      title: Levels
      description: Some of a group's levels.
    Linear:
      additionalProperties: false
      description: A number that enters as it is.
      properties:
        kind:
          const: linear
          default: linear
          description: The kind of encoder.
          examples:
          - linear
          title: Kind
          type: string
        lower:
          description: The least value at the fit.
          examples:
          - 0
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Lower
          type: number
        upper:
          description: The greatest value at the fit.
          examples:
          - 1
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Upper
          type: number
      required:
      - lower
      - upper
      title: Linear
      type: object
    LinearConstraint:
      additionalProperties: false
      description: lower ≤ Σ multiplier·coefficient ≤ upper.
      properties:
        coefficients:
          additionalProperties:
            maximum: 1.0e+100
            minimum: -1.0e+100
            type: number
          description: Multipliers by coefficient name.
          examples:
          - a: 1
            b: -1
          title: Coefficients
          type: object
        lower:
          anyOf:
          - maximum: 1.0e+100
            minimum: -1.0e+100
            type: number
          - type: 'null'
          description: The sum's least value; null for none.
          examples:
          - 0
          title: Lower
        upper:
          anyOf:
          - maximum: 1.0e+100
            minimum: -1.0e+100
            type: number
          - type: 'null'
          description: The sum's greatest value; null for none.
          examples:
          - 2
          title: Upper
      required:
      - coefficients
      title: LinearConstraint
      type: object
    LinkDescription:
      properties:
        name:
          type: string
          title: Name
          description: The name to put in a spec.
          examples:
          - clipped_exp
        formula:
          type: string
          title: Formula
          description: The mean as a function of the linear predictor z.
          examples:
          - max(lower, min(exp(z), upper))
        parameters:
          items:
            type: string
          type: array
          title: Parameters
          description: The parameters that it takes.
          examples:
          - - lower
            - upper
        description:
          type: string
          title: Description
          description: What it is for.
          examples:
          - Multiplicative effects between a floor and a cap.
      type: object
      required:
      - name
      - formula
      - parameters
      - description
      title: LinkDescription
      description: One entry of the link catalogue.
    LinkSpec:
      anyOf:
      - enum:
        - identity
        - log
        - logit
        - probit
        - cloglog
        - cauchit
        - arctan
        - softplus
        - relu
        - clipped_exp
        - gmm_cdf
        - inverse
        - neg_log
        - sine
        - piecewise_linear
        - sqrt
        type: string
      - additionalProperties: false
        properties:
          name:
            description: The link; GET /links describes each.
            enum:
            - identity
            - log
            - logit
            - probit
            - cloglog
            - cauchit
            - arctan
            - softplus
            - relu
            - clipped_exp
            - gmm_cdf
            - inverse
            - neg_log
            - sine
            - piecewise_linear
            - sqrt
            examples:
            - clipped_exp
            title: Name
            type: string
          lower:
            anyOf:
            - maximum: 1.0e+100
              minimum: 0
              type: number
            - type: 'null'
            description: 'clipped_exp: the mean''s floor, 0 when left out.'
            examples:
            - 0
            title: Lower
          upper:
            anyOf:
            - exclusiveMinimum: 0
              maximum: 1.0e+100
              type: number
            - type: 'null'
            description: 'clipped_exp: the mean''s cap.'
            examples:
            - 600
            title: Upper
          weights:
            anyOf:
            - items:
                maximum: 1.0e+100
                minimum: -1.0e+100
                type: number
              maxItems: 1000
              minItems: 1
              type: array
            - type: 'null'
            description: 'gmm_cdf: each component''s height.'
            examples:
            - - 1.65
              - 1.35
            title: Weights
          means:
            anyOf:
            - items:
                maximum: 1.0e+100
                minimum: -1.0e+100
                type: number
              maxItems: 1000
              minItems: 1
              type: array
            - type: 'null'
            description: 'gmm_cdf: each component''s centre.'
            examples:
            - - -0.5
              - 1.2
            title: Means
          scales:
            anyOf:
            - items:
                maximum: 1.0e+100
                minimum: -1.0e+100
                type: number
              maxItems: 1000
              minItems: 1
              type: array
            - type: 'null'
            description: 'gmm_cdf: each component''s width.'
            examples:
            - - 0.7
              - 0.5
            title: Scales
          knots:
            anyOf:
            - items:
                maximum: 1.0e+100
                minimum: -1.0e+100
                type: number
              maxItems: 1000
              minItems: 1
              type: array
            - type: 'null'
            description: 'piecewise_linear: rising linear predictors.'
            examples:
            - - 0
              - 1
              - 2
            title: Knots
          values:
            anyOf:
            - items:
                maximum: 1.0e+100
                minimum: -1.0e+100
                type: number
              maxItems: 1000
              minItems: 1
              type: array
            - type: 'null'
            description: 'piecewise_linear: the mean at each knot.'
            examples:
            - - 0.1
              - 1
              - 5
            title: Values
        required:
        - name
        type: object
      description: 'The inverse link h, with mean = h(linear predictor): a name, or an object with its parameters.'
      title: LinkSpec
    Model:
      properties:
        id:
          type: string
          title: Id
          description: The model's id.
          examples:
          - m_0664a1c2b3d4e5f60718293a
        version:
          type: integer
          title: Version
          description: The version described, counted from 1.
          examples:
          - 3
        status:
          type: string
          enum:
          - ready
          - warming
          title: Status
          description: warming until an empty model has an estimate.
          examples:
          - ready
        n_obs:
          type: integer
          title: N Obs
          description: The rows used.
          examples:
          - 1000
        spec:
          $ref: '#/components/schemas/FitSpec'
          description: What was fitted, with defaults filled in.
          examples:
          - formula: y ~ x
        columns:
          additionalProperties:
            type: string
            enum:
            - number
            - boolean
            - text
            - date
            - timestamp
            - duration
          type: object
          title: Columns
          description: The columns that the model reads, and their types.
          examples:
          - x: number
        coefficients:
          items:
            $ref: '#/components/schemas/Coefficient'
          type: array
          title: Coefficients
          description: The intercept, main effects, then interactions.
          examples:
          - []
        terms:
          items:
            $ref: '#/components/schemas/TermTest'
          type: array
          title: Terms
          description: A joint test for each term.
          examples:
          - []
        solver:
          anyOf:
          - $ref: '#/components/schemas/SolverReport'
          - type: 'null'
          description: How the last fit ended; null if there was none.
          examples:
          - null
        diagnostics:
          anyOf:
          - $ref: '#/components/schemas/Diagnostics'
          - type: 'null'
          description: Null while warming.
          examples:
          - null
        penalty:
          anyOf:
          - $ref: '#/components/schemas/PenaltyReport'
          - type: 'null'
          description: Null without a penalty.
          examples:
          - null
        calibration:
          items:
            $ref: '#/components/schemas/CalibrationBin'
          type: array
          title: Calibration
          description: In-sample calibration at the last fit.
          examples:
          - []
        notices:
          items:
            $ref: '#/components/schemas/Notice'
          type: array
          title: Notices
          description: What a reader of these numbers should know.
          examples:
          - []
        groups:
          items:
            $ref: '#/components/schemas/GroupSummary'
          type: array
          title: Groups
          description: The formula's groups.
          default: []
          examples:
          - []
      type: object
      required:
      - id
      - version
      - status
      - n_obs
      - spec
      - columns
      - coefficients
      - terms
      - solver
      - diagnostics
      - penalty
      - calibration
      - notices
      title: Model
      description: One version of a stored model.
    ModelDocument:
      additionalProperties: false
      description: A whole model, with its online state and without any rows.
      properties:
        format:
          description: The format's number.
          enum:
          - 1
          - 2
          examples:
          - 2
          title: Format
          type: integer
        spec:
          $ref: '#/components/schemas/FitSpec'
          description: What was fitted.
          examples:
          - family: poisson
            formula: y ~ x
        names:
          description: The coefficients' names.
          examples:
          - - (Intercept)
            - x
          items:
            type: string
          title: Names
          type: array
        coef:
          description: Their estimates, for readers; they must agree with the state.
          examples:
          - - 0.9
            - 0.4
          items:
            anyOf:
            - type: number
            - type: 'null'
          title: Coef
          type: array
        design:
          $ref: '#/components/schemas/DesignDocument'
        basis:
          $ref: '#/components/schemas/BasisDocument'
          description: The working coordinates.
        fit:
          $ref: '#/components/schemas/FitRecord'
          description: What the last fit chose and found.
        state:
          $ref: '#/components/schemas/StateDocument'
          description: What learning changes.
      required:
      - format
      - spec
      - names
      - coef
      - design
      - basis
      - fit
      - state
      title: ModelDocument
      type: object
    Monitor:
      additionalProperties: false
      description: The drift test.
      properties:
        scores:
          anyOf:
          - $ref: '#/components/schemas/RecentScores'
          - type: 'null'
          description: Null until a row has been observed.
          examples:
          - null
        drift_at:
          default: 0
          description: Rows learnt when drift was last seen; 0 for never.
          examples:
          - 0
          exclusiveMaximum: 4611686018427387904
          minimum: 0
          title: Drift At
          type: integer
        moved:
          additionalProperties:
            type: string
          default: {}
          description: What was found then, by term.
          examples:
          - {}
          title: Moved
          type: object
      title: Monitor
      type: object
    Natural:
      additionalProperties: false
      description: A natural cubic spline, which continues in a straight line beyond its range.
      properties:
        lower:
          description: Where the range, or the period, starts.
          examples:
          - 0
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Lower
          type: number
        upper:
          description: Where it ends.
          examples:
          - 1
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Upper
          type: number
        knots:
          description: The inner knots, as fractions of the way there.
          examples:
          - - 0.5
          items:
            type: number
          maxItems: 202
          title: Knots
          type: array
        centre:
          description: What is taken from each column, to centre it.
          examples:
          - - 0.6
            - 0.2
          items:
            maximum: 1.0e+30
            minimum: -1.0e+30
            type: number
          title: Centre
          type: array
        surface:
          default: []
          description: In the first margin of te(), the same for its columns.
          examples:
          - []
          items:
            maximum: 1.0e+30
            minimum: -1.0e+30
            type: number
          title: Surface
          type: array
        footprints:
          default: []
          description: 'In a product''s first margin: for each pair of margins, the cells of a grid that are near
            rows.'
          examples:
          - []
          items:
            items:
              exclusiveMaximum: 4294967296
              minimum: 0
              type: integer
            maxItems: 32
            minItems: 32
            type: array
          title: Footprints
          type: array
        kind:
          const: natural
          default: natural
          description: The kind of encoder.
          examples:
          - natural
          title: Kind
          type: string
        core:
          anyOf:
          - maxItems: 2
            minItems: 2
            prefixItems:
            - maximum: 1.0e+100
              minimum: -1.0e+100
              type: number
            - maximum: 1.0e+100
              minimum: -1.0e+100
              type: number
            type: array
          - type: 'null'
          description: Set where a few values lay far out, as in a spline.
          examples:
          - null
          title: Core
      required:
      - lower
      - upper
      - knots
      - centre
      title: Natural
      type: object
    NewFit:
      additionalProperties: false
      description: 'What to fit, and on which rows: give either `data` or `dataset_id`.'
      properties:
        spec:
          $ref: '#/components/schemas/FitSpec'
          description: What to fit.
          examples:
          - family: poisson
            formula: y ~ x
        data:
          anyOf:
          - description: A list of rows.
            examples:
            - - hour: 7
                x: 0.5
                y: 3
              - hour: 8
                x: 1.5
                y: 6
            items:
              additionalProperties:
                type:
                - number
                - string
                - boolean
                - 'null'
              type: object
            type: array
          - additionalProperties:
              items:
                type:
                - number
                - string
                - boolean
                - 'null'
              type: array
            description: An object of columns.
            examples:
            - hour:
              - 7
              - 8
              x:
              - 0.5
              - 1.5
              y:
              - 3
              - 6
            type: object
          description: The rows. They are kept for refits, and deleted with the model.
          examples:
          - - hour: 7
              x: 0.5
              y: 3
            - hour: 8
              x: 1.5
              y: 6
          title: Data
        dataset_id:
          anyOf:
          - type: string
          - type: 'null'
          description: A table from POST /datasets.
          examples:
          - d_0664a1c2b3d4e5f60718293a
          title: Dataset Id
        alias:
          anyOf:
          - type: string
          - type: 'null'
          description: 'A name to point at the model once it is fitted: up to 100 letters, digits, `_`, `.` and
            `-`; not `import`, and not starting with `m_`.'
          examples:
          - demand
          title: Alias
      required:
      - spec
      title: NewFit
      type: object
    NewModel:
      additionalProperties: false
      description: A model that will learn from observed rows alone.
      properties:
        spec:
          $ref: '#/components/schemas/FitSpec'
          description: What to fit.
          examples:
          - family: poisson
            formula: y ~ x + C(hour)
        alias:
          anyOf:
          - type: string
          - type: 'null'
          description: 'A name to point at the model: up to 100 letters, digits, `_`, `.` and `-`; not `import`,
            and not starting with `m_`.'
          examples:
          - demand
          title: Alias
      required:
      - spec
      title: NewModel
      type: object
    NewSettings:
      additionalProperties: false
      description: What to change on a live model.
      properties:
        online:
          additionalProperties: true
          description: Fields of the spec's `online`. Those left out stay, and null is a field's default.
          examples:
          - new_levels: add
          title: Online
          type: object
      required:
      - online
      title: NewSettings
      type: object
    Notice:
      description: Something that a reader of the result should know.
      properties:
        code:
          description: A stable name for the kind of notice.
          examples:
          - rows_dropped
          title: Code
          type: string
        message:
          description: What happened, in words.
          examples:
          - 3 rows with a missing value were dropped.
          title: Message
          type: string
      required:
      - code
      - message
      title: Notice
      type: object
    Observed:
      properties:
        model_id:
          type: string
          title: Model Id
          description: The model that answered.
          examples:
          - m_0664a1c2b3d4e5f60718293a
        version:
          type: integer
          title: Version
          description: The version that answered.
          examples:
          - 3
        n_obs:
          type: integer
          title: N Obs
          description: The rows that the model has learnt in all.
          examples:
          - 1100
        n_accepted:
          type: integer
          title: N Accepted
          description: The body's rows that were learnt.
          examples:
          - 100
        n_dropped:
          type: integer
          title: N Dropped
          description: Its rows that were left out for a missing value, or zero weight or exposure.
          examples:
          - 0
        notices:
          items:
            $ref: '#/components/schemas/Notice'
          type: array
          title: Notices
          description: What was unusual about these rows.
          examples:
          - []
      type: object
      required:
      - model_id
      - version
      - n_obs
      - n_accepted
      - n_dropped
      - notices
      title: Observed
      description: What the rows did to the model. They are durable, and every worker now predicts from them.
    OnlineSpec:
      additionalProperties: false
      description: How the model learns from observed rows.
      properties:
        method:
          default: newton
          description: newton tracks a full refit; sa is the paper's stochastic approximation.
          enum:
          - newton
          - sa
          examples:
          - newton
          title: Method
          type: string
        half_life:
          anyOf:
          - maximum: 1000000000000000.0
            minimum: 1
            type: number
          - const: auto
            type: string
          - type: 'null'
          description: A row counts half as much after this many further rows; null never forgets. "auto" keeps
            choosing it by how well rows are predicted before they are learnt.
          examples:
          - 5000
          title: Half Life
        refit:
          default: auto
          description: auto solves again from the stored rows when the sums have gone stale, and lets chosen strengths
            follow the rows. never keeps strengths and knots as they were fitted.
          enum:
          - auto
          - never
          examples:
          - never
          title: Refit
          type: string
        mu:
          anyOf:
          - maximum: 1.0e+100
            minimum: 1.0e-100
            type: number
          - type: 'null'
          description: 'sa: row t has the gain 1/(mu·(t + 1)). Left out, the fit''s minty_modulus.'
          examples:
          - 0.5
          title: Mu
        average:
          default: false
          description: 'sa: report the running mean of the iterates.'
          examples:
          - true
          title: Average
          type: boolean
        warmup:
          anyOf:
          - maximum: 1000000
            minimum: 1
            type: integer
          - type: 'null'
          description: Rows that an empty model gathers before its first estimate; ten a coefficient when left out.
          examples:
          - 200
          title: Warmup
        new_levels:
          default: error
          description: Whether an observed level that the model has not seen is refused or gains a coefficient.
          enum:
          - error
          - add
          examples:
          - add
          title: New Levels
          type: string
        keep_rows:
          anyOf:
          - maximum: 1000000000000000
            minimum: 1
            type: integer
          - type: 'null'
          description: The service folds the rows before the last so many into sums, which a refit still counts,
            and deletes them. Left out, it keeps all.
          examples:
          - 100000
          title: Keep Rows
      title: OnlineSpec
      type: object
    Page_Alias_:
      properties:
        items:
          items:
            $ref: '#/components/schemas/Alias'
          type: array
          title: Items
          description: This page's items.
          examples:
          - []
        next:
          anyOf:
          - type: string
          - type: 'null'
          title: Next
          description: Send it as `cursor` for the next page; null on the last.
          examples:
          - m_0664a1c2b3d4
      type: object
      required:
      - items
      - next
      title: Page[Alias]
    Page_Dataset_:
      properties:
        items:
          items:
            $ref: '#/components/schemas/Dataset'
          type: array
          title: Items
          description: This page's items.
          examples:
          - []
        next:
          anyOf:
          - type: string
          - type: 'null'
          title: Next
          description: Send it as `cursor` for the next page; null on the last.
          examples:
          - m_0664a1c2b3d4
      type: object
      required:
      - items
      - next
      title: Page[Dataset]
    Page_Fit_:
      properties:
        items:
          items:
            $ref: '#/components/schemas/Fit'
          type: array
          title: Items
          description: This page's items.
          examples:
          - []
        next:
          anyOf:
          - type: string
          - type: 'null'
          title: Next
          description: Send it as `cursor` for the next page; null on the last.
          examples:
          - m_0664a1c2b3d4
      type: object
      required:
      - items
      - next
      title: Page[Fit]
    Page_LinkDescription_:
      properties:
        items:
          items:
            $ref: '#/components/schemas/LinkDescription'
          type: array
          title: Items
          description: This page's items.
          examples:
          - []
        next:
          anyOf:
          - type: string
          - type: 'null'
          title: Next
          description: Send it as `cursor` for the next page; null on the last.
          examples:
          - m_0664a1c2b3d4
      type: object
      required:
      - items
      - next
      title: Page[LinkDescription]
    Page_Model_:
      properties:
        items:
          items:
            $ref: '#/components/schemas/Model'
          type: array
          title: Items
          description: This page's items.
          examples:
          - []
        next:
          anyOf:
          - type: string
          - type: 'null'
          title: Next
          description: Send it as `cursor` for the next page; null on the last.
          examples:
          - m_0664a1c2b3d4
      type: object
      required:
      - items
      - next
      title: Page[Model]
    Page_VersionEntry_:
      properties:
        items:
          items:
            $ref: '#/components/schemas/VersionEntry'
          type: array
          title: Items
          description: This page's items.
          examples:
          - []
        next:
          anyOf:
          - type: string
          - type: 'null'
          title: Next
          description: Send it as `cursor` for the next page; null on the last.
          examples:
          - m_0664a1c2b3d4
      type: object
      required:
      - items
      - next
      title: Page[VersionEntry]
    PathPoint:
      description: One pair of strengths that cross-validation tried.
      properties:
        l1:
          description: The lasso strength.
          examples:
          - 0.01
          title: L1
          type: number
        l2:
          description: The ridge strength.
          examples:
          - 0
          title: L2
          type: number
        loss:
          anyOf:
          - type: number
          - type: 'null'
          description: The mean held-out deviance; null where a fold had no root.
          examples:
          - 1.13
          title: Loss
        std_error:
          anyOf:
          - type: number
          - type: 'null'
          description: The standard error of that loss over the folds.
          examples:
          - 0.04
          title: Std Error
        n_nonzero:
          description: Coefficients that are not zero, on all rows.
          examples:
          - 6
          title: N Nonzero
          type: integer
      required:
      - l1
      - l2
      - loss
      - std_error
      - n_nonzero
      title: PathPoint
      type: object
    Penalty:
      additionalProperties: false
      description: Adds l2·β + l1·sign(β) to the mean score, for every coefficient but the intercept.
      properties:
        l1:
          anyOf:
          - maximum: 1.0e+100
            minimum: 0
            type: number
          - const: cv
            type: string
          default: 0.0
          description: Lasso strength, or "cv" to cross-validate it.
          examples:
          - 0.01
          title: L1
        l2:
          anyOf:
          - maximum: 1.0e+100
            minimum: 0
            type: number
          - const: cv
            type: string
          default: 0.0
          description: Ridge strength, or "cv" to cross-validate it.
          examples:
          - cv
          title: L2
        standardize:
          default: false
          description: Penalise the coefficients of unit-variance columns.
          examples:
          - true
          title: Standardize
          type: boolean
      title: Penalty
      type: object
    PenaltyReport:
      description: The strengths in force.
      properties:
        l1:
          description: The lasso strength, given or chosen.
          examples:
          - 0.01
          maximum: 1.0e+100
          minimum: 0
          title: L1
          type: number
        l2:
          description: The ridge strength, given or chosen.
          examples:
          - 0
          maximum: 1.0e+100
          minimum: 0
          title: L2
          type: number
        path:
          description: What was tried; empty unless a strength is "cv".
          examples:
          - []
          items:
            $ref: '#/components/schemas/PathPoint'
          title: Path
          type: array
      required:
      - l1
      - l2
      - path
      title: PenaltyReport
      type: object
    Powers:
      additionalProperties: false
      description: p₁…p_width, from p₀ = 1/√count and bₖ·pₖ₊₁ = (x − aₖ)·pₖ − bₖ₋₁·pₖ₋₁.
      properties:
        kind:
          const: poly
          default: poly
          description: The kind of encoder.
          examples:
          - poly
          title: Kind
          type: string
        lower:
          description: The least value at the fit.
          examples:
          - 0
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Lower
          type: number
        upper:
          description: The greatest value at the fit.
          examples:
          - 1
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Upper
          type: number
        width:
          description: The degree.
          examples:
          - 2
          maximum: 30
          minimum: 0
          title: Width
          type: integer
        count:
          anyOf:
          - exclusiveMaximum: 1.0e+200
            exclusiveMinimum: 1.0e-200
            type: number
          - type: 'null'
          description: The values that it is orthonormal over; null for raw powers.
          examples:
          - 50
          title: Count
        centres:
          default: []
          description: Each a.
          examples:
          - - 0.5
            - 0.5
          items:
            maximum: 1.0e+100
            minimum: -1.0e+100
            type: number
          title: Centres
          type: array
        spreads:
          default: []
          description: Each b.
          examples:
          - - 0.29
            - 0.26
          items:
            exclusiveMaximum: 1.0e+200
            exclusiveMinimum: 1.0e-200
            type: number
          title: Spreads
          type: array
      required:
      - lower
      - upper
      - width
      title: Powers
      type: object
    Prediction:
      properties:
        mean:
          anyOf:
          - type: number
          - type: 'null'
          title: Mean
          description: The expected response; with trials, a probability.
          examples:
          - 4.2
        linear:
          anyOf:
          - type: number
          - type: 'null'
          title: Linear
          description: The linear predictor.
          examples:
          - 1.435
        std_error:
          anyOf:
          - type: number
          - type: 'null'
          title: Std Error
          description: The standard error of the mean.
          examples:
          - 0.11
        lower:
          anyOf:
          - type: number
          - type: 'null'
          title: Lower
          description: The lower end of the interval.
          examples:
          - 3.99
        upper:
          anyOf:
          - type: number
          - type: 'null'
          title: Upper
          description: The upper end of the interval.
          examples:
          - 4.42
        flags:
          items:
            type: string
          type: array
          title: Flags
          description: What is unusual about the row, such as missing or extrapolated.
          examples:
          - []
        terms:
          additionalProperties:
            anyOf:
            - type: number
            - type: 'null'
          type: object
          title: Terms
          description: 'With `_terms`: each term''s contribution.'
          default: {}
          examples:
          - x: 0.3
      type: object
      required:
      - mean
      - linear
      - std_error
      - lower
      - upper
      - flags
      title: Prediction
      description: The prediction for one row.
    Predictions:
      properties:
        model_id:
          type: string
          title: Model Id
          description: The model that answered.
          examples:
          - m_0664a1c2b3d4e5f60718293a
        version:
          type: integer
          title: Version
          description: The version that answered.
          examples:
          - 3
        predictions:
          items:
            $ref: '#/components/schemas/Prediction'
          type: array
          title: Predictions
          description: The predictions.
          examples:
          - - flags: []
              linear: 1.435
              lower: 3.99
              mean: 4.2
              std_error: 0.11
              upper: 4.42
        notices:
          items:
            $ref: '#/components/schemas/Notice'
          type: array
          title: Notices
          description: What was inferred in reading the rows, if anything.
          default: []
          examples:
          - []
      type: object
      required:
      - model_id
      - version
      - predictions
      title: Predictions
      description: One prediction for each row, in order.
    Problem:
      description: An error, as RFC 9457 lays out.
      properties:
        type:
          description: The kind of problem, as a URI.
          examples:
          - urn:vifit:problem:invalid_data
          title: Type
          type: string
        title:
          description: The kind of problem, in words.
          examples:
          - The data are not valid
          title: Title
          type: string
        status:
          description: The HTTP status.
          examples:
          - 422
          title: Status
          type: integer
        detail:
          description: The cause and the cure.
          examples:
          - 'Row 3: ''abc'' is not a number. Correct or empty the cell.'
          title: Detail
          type: string
        code:
          description: 'A stable name for programs: malformed_body, unauthorized, forbidden, not_found, method_not_allowed,
            not_ready, not_updatable, in_flight, in_use, version_gone, version_mismatch, too_large, unsupported_format,
            invalid_spec, invalid_data, unknown_column, unknown_level, no_solution, not_converged, fit_aborted,
            idempotency_conflict, queue_full, internal_error, busy, unavailable.'
          examples:
          - invalid_data
          title: Code
          type: string
        errors:
          default: []
          description: Each fault, where there are particular ones.
          examples:
          - - message: Not a number.
              row: 3
          items:
            $ref: '#/components/schemas/ProblemFault'
          title: Errors
          type: array
        fit_id:
          anyOf:
          - type: string
          - type: 'null'
          default: null
          description: The fit that failed.
          examples:
          - f_0664a1c2b3d4e5f60718293a
          title: Fit Id
        n_accepted:
          anyOf:
          - type: integer
          - type: 'null'
          default: null
          description: 'With _commit_every: rows learnt before the error.'
          examples:
          - 5000
          title: N Accepted
        n_dropped:
          anyOf:
          - type: integer
          - type: 'null'
          default: null
          description: 'With _commit_every: rows dropped before the error.'
          examples:
          - 2
          title: N Dropped
      required:
      - type
      - title
      - status
      - detail
      - code
      title: Problem
      type: object
    ProblemFault:
      description: One thing that is wrong, and where.
      properties:
        message:
          description: What is wrong.
          examples:
          - '''abc'' is not a number.'
          title: Message
          type: string
        field:
          anyOf:
          - type: string
          - type: 'null'
          default: null
          description: The field or option at fault.
          examples:
          - solver.tol
          title: Field
        row:
          anyOf:
          - type: integer
          - type: 'null'
          default: null
          description: The row at fault, counted from 1.
          examples:
          - 3
          title: Row
        column:
          anyOf:
          - type: string
          - type: 'null'
          default: null
          description: The column at fault.
          examples:
          - price
          title: Column
      required:
      - message
      title: ProblemFault
      type: object
    RecentScores:
      additionalProperties: false
      description: Recent scores along some of the columns, which are centred where the model has an intercept.
      properties:
        names:
          description: The coefficients that are watched.
          examples:
          - - (Intercept)
            - x
          items:
            type: string
          title: Names
          type: array
        centre:
          description: What is taken from each one's column.
          examples:
          - - 0
            - 0.5
          items: {}
          title: Centre
          type: array
        sums:
          description: For each memory, the faded sum of the scores.
          examples:
          - - - 0
              - 0
            - - 0
              - 0
          items: {}
          title: Sums
          type: array
        scatter:
          description: Their covariance, were the rows independent.
          examples:
          - - - - 9
                - 0
              - - 0
                - 1
            - - - 9
                - 0
              - - 0
                - 1
          items: {}
          title: Scatter
          type: array
        serial:
          description: Sums that measure how the rows depend on one another.
          examples:
          - - 0
            - 0
            - 0
            - 0
            - 0
            - 0
            - 0
            - 0
          items: {}
          title: Serial
          type: array
      required:
      - names
      - centre
      - sums
      - scatter
      - serial
      title: RecentScores
      type: object
    Refit:
      additionalProperties: false
      description: How to refit a model.
      properties:
        spec:
          anyOf:
          - $ref: '#/components/schemas/FitSpec'
          - type: 'null'
          description: A whole spec, in place of the model's own.
          examples:
          - family: poisson
            formula: y ~ x
      title: Refit
      type: object
    RivalDocument:
      additionalProperties: false
      description: The sums under a half-life that is not in force.
      properties:
        theta:
          description: The estimate.
          examples:
          - - 0.9
            - 0.4
          items:
            type: number
          title: Theta
          type: array
        score:
          description: The summed score there.
          examples:
          - - 0
            - 0
          items:
            type: number
          title: Score
          type: array
        jacobian:
          description: J, without the penalty.
          examples:
          - - - 300
              - 160
            - - 160
              - 110
          items:
            items:
              type: number
            type: array
          title: Jacobian
          type: array
        meat:
          description: Γ.
          examples:
          - - - 290
              - 150
            - - 150
              - 105
          items:
            items:
              type: number
            type: array
          title: Meat
          type: array
        tally:
          $ref: '#/components/schemas/TallyDocument'
          description: Totals over the rows learnt.
        wear:
          anyOf:
          - $ref: '#/components/schemas/Wear'
          - type: 'null'
          description: How far it has strayed from a fresh fit.
          examples:
          - null
        baseline:
          anyOf:
          - $ref: '#/components/schemas/BaselineDocument'
          - type: 'null'
          description: What the criteria need.
          examples:
          - null
        groups:
          anyOf:
          - $ref: '#/components/schemas/GroupsDocument'
          - type: 'null'
          description: Null without groups.
          examples:
          - null
        lagged:
          anyOf:
          - items: {}
            type: array
          - type: 'null'
          description: Under HAC, the last rows' scores.
          examples:
          - null
          title: Lagged
        life:
          anyOf:
          - maximum: 1000000000000000.0
            minimum: 1
            type: number
          - type: 'null'
          description: Under half_life "auto", the half-life of these sums.
          examples:
          - 250
          title: Life
        loss:
          default: 0.0
          description: Their faded loss on new rows, by which that is chosen.
          examples:
          - 0
          minimum: 0
          title: Loss
          type: number
        strengths:
          description: Its l1, its l2 and its smooths' strengths.
          examples:
          - - 0
            - 0
          items:
            maximum: 1.0e+100
            minimum: 0
            type: number
          title: Strengths
          type: array
      required:
      - theta
      - score
      - jacobian
      - meat
      - tally
      - strengths
      title: RivalDocument
      type: object
    Rollback:
      additionalProperties: false
      description: The version to go back to.
      properties:
        version:
          description: A version that is still kept.
          examples:
          - 2
          minimum: 1
          title: Version
          type: integer
      required:
      - version
      title: Rollback
      type: object
    Scores:
      properties:
        model_id:
          type: string
          title: Model Id
          description: The model that answered.
          examples:
          - m_0664a1c2b3d4e5f60718293a
        version:
          type: integer
          title: Version
          description: The version that answered.
          examples:
          - 3
        n_obs:
          type: integer
          title: N Obs
          description: Rows scored.
          examples:
          - 1000
        deviance:
          anyOf:
          - type: number
          - type: 'null'
          title: Deviance
          description: The family's deviance; null where a mean is outside its range.
          examples:
          - 1130.5
        mean_deviance:
          anyOf:
          - type: number
          - type: 'null'
          title: Mean Deviance
          description: The deviance over the total weight.
          examples:
          - 1.13
        rmse:
          anyOf:
          - type: number
          - type: 'null'
          title: Rmse
          description: The root mean squared error.
          examples:
          - 1.8
        mae:
          anyOf:
          - type: number
          - type: 'null'
          title: Mae
          description: The mean absolute error.
          examples:
          - 1.4
        exposure:
          anyOf:
          - type: number
          - type: 'null'
          title: Exposure
          description: The weighted total of the exposure or trials; else the total weight.
          examples:
          - 812.5
        actual:
          anyOf:
          - type: number
          - type: 'null'
          title: Actual
          description: The weighted total of the responses.
          examples:
          - 2950
        expected:
          anyOf:
          - type: number
          - type: 'null'
          title: Expected
          description: The weighted total of the predictions.
          examples:
          - 2893.4
        actual_over_expected:
          anyOf:
          - type: number
          - type: 'null'
          title: Actual Over Expected
          description: Their ratio; above 1, the model predicts too little.
          examples:
          - 1.02
        gini:
          anyOf:
          - type: number
          - type: 'null'
          title: Gini
          description: How well the predicted rates rank the rows, by the Lorenz curve; null if a response is negative.
          examples:
          - 0.31
        normalized_gini:
          anyOf:
          - type: number
          - type: 'null'
          title: Normalized Gini
          description: That over a perfect ranking's. For yes or no, 2·AUC − 1.
          examples:
          - 0.45
        n_dropped:
          type: integer
          title: N Dropped
          description: Rows left out for a missing value, or zero weight or exposure.
          examples:
          - 3
        calibration:
          items:
            $ref: '#/components/schemas/CalibrationBin'
          type: array
          title: Calibration
          description: Up to ten bins, from the lowest predicted rate to the highest.
          examples:
          - - linear: 1.06
              n: 100
              observed: 3.1
              predicted: 2.9
        by:
          items:
            $ref: '#/components/schemas/Segment'
          type: array
          title: By
          description: The levels or bands of the column that was asked for, in order.
          default: []
          examples:
          - []
        notices:
          items:
            $ref: '#/components/schemas/Notice'
          type: array
          title: Notices
          description: What a reader should know about these rows.
          default: []
          examples:
          - []
      type: object
      required:
      - model_id
      - version
      - n_obs
      - deviance
      - mean_deviance
      - rmse
      - mae
      - n_dropped
      - calibration
      title: Scores
      description: How well the model predicts the rows that were sent.
    Segment:
      properties:
        n_obs:
          type: integer
          title: N Obs
          description: Rows scored.
          examples:
          - 1000
        deviance:
          anyOf:
          - type: number
          - type: 'null'
          title: Deviance
          description: The family's deviance; null where a mean is outside its range.
          examples:
          - 1130.5
        mean_deviance:
          anyOf:
          - type: number
          - type: 'null'
          title: Mean Deviance
          description: The deviance over the total weight.
          examples:
          - 1.13
        rmse:
          anyOf:
          - type: number
          - type: 'null'
          title: Rmse
          description: The root mean squared error.
          examples:
          - 1.8
        mae:
          anyOf:
          - type: number
          - type: 'null'
          title: Mae
          description: The mean absolute error.
          examples:
          - 1.4
        exposure:
          anyOf:
          - type: number
          - type: 'null'
          title: Exposure
          description: The weighted total of the exposure or trials; else the total weight.
          examples:
          - 812.5
        actual:
          anyOf:
          - type: number
          - type: 'null'
          title: Actual
          description: The weighted total of the responses.
          examples:
          - 2950
        expected:
          anyOf:
          - type: number
          - type: 'null'
          title: Expected
          description: The weighted total of the predictions.
          examples:
          - 2893.4
        actual_over_expected:
          anyOf:
          - type: number
          - type: 'null'
          title: Actual Over Expected
          description: Their ratio; above 1, the model predicts too little.
          examples:
          - 1.02
        gini:
          anyOf:
          - type: number
          - type: 'null'
          title: Gini
          description: How well the predicted rates rank the rows, by the Lorenz curve; null if a response is negative.
          examples:
          - 0.31
        normalized_gini:
          anyOf:
          - type: number
          - type: 'null'
          title: Normalized Gini
          description: That over a perfect ranking's. For yes or no, 2·AUC − 1.
          examples:
          - 0.45
        level:
          anyOf:
          - type: string
          - type: 'null'
          title: Level
          description: The level, or the band's ends; null for rows that lack a value.
          examples:
          - 18 to 25
        lower:
          anyOf:
          - type: number
          - type: 'null'
          title: Lower
          description: In a column of numbers, these rows' least value; else null.
          examples:
          - 18
        upper:
          anyOf:
          - type: number
          - type: 'null'
          title: Upper
          description: Their greatest.
          examples:
          - 25
      type: object
      required:
      - n_obs
      - deviance
      - mean_deviance
      - rmse
      - mae
      - level
      - lower
      - upper
      title: Segment
      description: The rows of one level or band of a column.
    SolverReport:
      description: How the last fit's solver ended.
      properties:
        name:
          description: The method.
          examples:
          - newton
          title: Name
          type: string
        converged:
          description: Whether it reached the root.
          examples:
          - true
          title: Converged
          type: boolean
        iterations:
          description: Iterations done.
          examples:
          - 5
          title: Iterations
          type: integer
        residual:
          anyOf:
          - type: number
          - type: 'null'
          description: The estimated distance to the root, on the scale of solver.tol.
          examples:
          - 2.0e-12
          title: Residual
        trace:
          description: The residual along the way, thinned to about 100 points.
          examples:
          - - iteration: 0
              residual: 0.6
          items:
            $ref: '#/components/schemas/TracePoint'
          title: Trace
          type: array
      required:
      - name
      - converged
      - iterations
      - residual
      - trace
      title: SolverReport
      type: object
    SolverSpec:
      anyOf:
      - enum:
        - newton
        - fixed_point
        - stochastic
        type: string
      - additionalProperties: false
        properties:
          name:
            default: newton
            description: The method.
            enum:
            - newton
            - fixed_point
            - stochastic
            examples:
            - newton
            title: Name
            type: string
          tol:
            anyOf:
            - exclusiveMaximum: 1
              exclusiveMinimum: 0
              type: number
            - type: 'null'
            description: 'The largest remaining change of the linear predictor, relative to the residuals'' spread.
              Left out: 1e-8, or for stochastic about a tenth of a standard error.'
            examples:
            - 1.0e-08
            title: Tol
          max_iter:
            anyOf:
            - minimum: 1
              type: integer
            - type: 'null'
            description: 'Most iterations. Left out: 200 for newton, 10,000 for fixed_point, 200 passes for stochastic.'
            examples:
            - 100
            title: Max Iter
          start:
            anyOf:
            - additionalProperties:
                maximum: 1.0e+100
                minimum: -1.0e+100
                type: number
              type: object
            - type: 'null'
            description: Starting values by coefficient name; the others start at 0.
            examples:
            - (Intercept): 1
            title: Start
          step:
            anyOf:
            - exclusiveMinimum: 0
              maximum: 1.0e+100
              type: number
            - const: theory
              type: string
            - type: 'null'
            description: 'fixed_point and stochastic: the step on the columns as given, or "theory". Left out, it
              is chosen.'
            examples:
            - 0.1
            title: Step
          decay:
            anyOf:
            - exclusiveMinimum: 0
              maximum: 1
              type: number
            - type: 'null'
            description: 'fixed_point: step t is step·decay^t.'
            examples:
            - 0.975
            title: Decay
          seed:
            default: 0
            description: Seeds shuffles, folds and random starts.
            examples:
            - 7
            exclusiveMaximum: 9223372036854775808
            minimum: 0
            title: Seed
            type: integer
          allow_unconverged:
            default: false
            description: Keep the last iterate of a run that ends early.
            examples:
            - true
            title: Allow Unconverged
            type: boolean
        type: object
      description: 'How the root is found: a name, or an object with settings.'
      title: SolverSpec
    Spline:
      additionalProperties: false
      description: 'Centred B-splines, each summed with all that follow it.


        A coefficient is then the step between neighbouring B-spline coefficients, and a monotone shape is a

        bound of zero on each.'
      properties:
        kind:
          const: spline
          default: spline
          description: The kind of encoder.
          examples:
          - spline
          title: Kind
          type: string
        lower:
          description: The least value at the fit.
          examples:
          - 0
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Lower
          type: number
        upper:
          description: The greatest value at the fit.
          examples:
          - 1
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Upper
          type: number
        degree:
          description: 3, unless the column had fewer than four values.
          examples:
          - 3
          maximum: 3
          minimum: 1
          title: Degree
          type: integer
        knots:
          description: The inner knots, as fractions of the range.
          examples:
          - - 0.5
          items:
            type: number
          maxItems: 200
          title: Knots
          type: array
        centre:
          description: Each column's mean at the fit.
          examples:
          - - 0.7
          items:
            maximum: 2
            minimum: -2
            type: number
          title: Centre
          type: array
        far:
          default:
          - false
          - false
          description: Whether the first interval, and the last, crosses a gap to a few far values.
          examples:
          - - false
            - false
          maxItems: 2
          minItems: 2
          prefixItems:
          - type: boolean
          - type: boolean
          title: Far
          type: array
        core:
          anyOf:
          - maxItems: 2
            minItems: 2
            prefixItems:
            - maximum: 1.0e+100
              minimum: -1.0e+100
              type: number
            - maximum: 1.0e+100
              minimum: -1.0e+100
              type: number
            type: array
          - type: 'null'
          description: Set where a few values lay very far out. Beyond this stretch, of width w, a distance d counts
            as w·log(1 + d/w), and the knots are fractions of the range so shortened.
          examples:
          - null
          title: Core
      required:
      - lower
      - upper
      - degree
      - knots
      - centre
      title: Spline
      type: object
    Splines:
      additionalProperties: false
      description: B-splines, whose end pieces continue beyond the boundary; or natural ones, which go straight
        on.
      properties:
        kind:
          const: bspline
          default: bspline
          description: The kind of encoder.
          examples:
          - bspline
          title: Kind
          type: string
        lower:
          description: Below this it extrapolates.
          examples:
          - 0
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Lower
          type: number
        upper:
          description: Above this it extrapolates.
          examples:
          - 1
          maximum: 1.0e+100
          minimum: -1.0e+100
          title: Upper
          type: number
        knots:
          description: The inner knots between the two of the boundary; none if x was constant.
          examples:
          - - 0
            - 0.4
            - 1
          items:
            maximum: 1.0e+100
            minimum: -1.0e+100
            type: number
          maxItems: 202
          title: Knots
          type: array
        degree:
          description: The pieces' degree.
          examples:
          - 3
          maximum: 10
          minimum: 1
          title: Degree
          type: integer
        natural:
          description: Whether it has no curvature at the boundary.
          examples:
          - false
          title: Natural
          type: boolean
        intercept:
          description: Whether the first B-spline is kept, so that they sum to one.
          examples:
          - false
          title: Intercept
          type: boolean
      required:
      - lower
      - upper
      - knots
      - degree
      - natural
      - intercept
      title: Splines
      type: object
    StateDocument:
      additionalProperties: false
      description: What learning changes, in working coordinates.
      properties:
        theta:
          description: The estimate.
          examples:
          - - 0.9
            - 0.4
          items:
            type: number
          title: Theta
          type: array
        score:
          description: The summed score there.
          examples:
          - - 0
            - 0
          items:
            type: number
          title: Score
          type: array
        jacobian:
          description: J, without the penalty.
          examples:
          - - - 300
              - 160
            - - 160
              - 110
          items:
            items:
              type: number
            type: array
          title: Jacobian
          type: array
        meat:
          description: Γ.
          examples:
          - - - 290
              - 150
            - - 150
              - 105
          items:
            items:
              type: number
            type: array
          title: Meat
          type: array
        tally:
          $ref: '#/components/schemas/TallyDocument'
          description: Totals over the rows learnt.
        wear:
          anyOf:
          - $ref: '#/components/schemas/Wear'
          - type: 'null'
          description: How far it has strayed from a fresh fit.
          examples:
          - null
        baseline:
          anyOf:
          - $ref: '#/components/schemas/BaselineDocument'
          - type: 'null'
          description: What the criteria need.
          examples:
          - null
        groups:
          anyOf:
          - $ref: '#/components/schemas/GroupsDocument'
          - type: 'null'
          description: Null without groups.
          examples:
          - null
        lagged:
          anyOf:
          - items: {}
            type: array
          - type: 'null'
          description: Under HAC, the last rows' scores.
          examples:
          - null
          title: Lagged
        life:
          anyOf:
          - maximum: 1000000000000000.0
            minimum: 1
            type: number
          - type: 'null'
          description: Under half_life "auto", the half-life of these sums.
          examples:
          - 250
          title: Life
        loss:
          default: 0.0
          description: Their faded loss on new rows, by which that is chosen.
          examples:
          - 0
          minimum: 0
          title: Loss
          type: number
        monitor:
          $ref: '#/components/schemas/Monitor'
        approximation:
          anyOf:
          - $ref: '#/components/schemas/ApproximationDocument'
          - type: 'null'
          description: Set once sa has moved the estimate.
          examples:
          - null
        rivals:
          default: []
          description: The other half-lives' sums.
          examples:
          - []
          items:
            $ref: '#/components/schemas/RivalDocument'
          maxItems: 8
          title: Rivals
          type: array
      required:
      - theta
      - score
      - jacobian
      - meat
      - tally
      - monitor
      - approximation
      title: StateDocument
      type: object
    Storage:
      properties:
        model_id:
          type: string
          title: Model Id
          description: The model that answered.
          examples:
          - m_0664a1c2b3d4e5f60718293a
        version:
          type: integer
          title: Version
          description: The version that answered.
          examples:
          - 3
        n_versions:
          type: integer
          title: N Versions
          description: The entries in its log of versions.
          examples:
          - 1200
        n_rows:
          type: integer
          title: N Rows
          description: The observed rows that are stored, those that a rollback undid included.
          examples:
          - 48000
        rows_bytes:
          type: integer
          title: Rows Bytes
          description: The size of those rows.
          examples:
          - 2100000
        states_bytes:
          type: integer
          title: States Bytes
          description: The size of its current state and its snapshots.
          examples:
          - 96000
        dataset_bytes:
          type: integer
          title: Dataset Bytes
          description: The size of the table that it was fitted on, which models may share.
          examples:
          - 81000
      type: object
      required:
      - model_id
      - version
      - n_versions
      - n_rows
      - rows_bytes
      - states_bytes
      - dataset_bytes
      title: Storage
      description: What a model has stored.
    TallyDocument:
      additionalProperties: false
      description: Totals over the rows learnt; null stands for one that is not finite.
      properties:
        n_rows:
          description: Rows learnt.
          examples:
          - 100
          exclusiveMaximum: 4611686018427387904
          minimum: 1
          title: N Rows
          type: integer
        count:
          description: Rows, or the sum of frequency weights.
          examples:
          - 100
          exclusiveMinimum: 0
          minimum: 0
          title: Count
          type: number
        weight:
          description: The total weight.
          examples:
          - 100
          exclusiveMinimum: 0
          minimum: 0
          title: Weight
          type: number
        squares:
          description: The weighted sum of squared scores.
          examples:
          - 290
          minimum: 0
          title: Squares
          type: number
        curvature:
          description: The weighted sum of absolute curvatures.
          examples:
          - 300
          minimum: 0
          title: Curvature
          type: number
        meat:
          description: The sum of squared weighted scores.
          examples:
          - 290
          minimum: 0
          title: Meat
          type: number
        deviance:
          anyOf:
          - type: number
          - type: 'null'
          description: The deviance.
          examples:
          - 104
          title: Deviance
        pearson:
          anyOf:
          - type: number
          - type: 'null'
          description: The Pearson statistic.
          examples:
          - 97
          title: Pearson
        largest_residual:
          description: The largest absolute residual.
          examples:
          - 6.2
          minimum: 0
          title: Largest Residual
          type: number
        largest_slope:
          description: The link's steepest slope on any row.
          examples:
          - 5.1
          minimum: 0
          title: Largest Slope
          type: number
        largest_exposure:
          description: The largest exposure.
          examples:
          - 1
          minimum: 0
          title: Largest Exposure
          type: number
        largest_entry:
          description: The largest absolute feature among observed rows.
          examples:
          - 0
          minimum: 0
          title: Largest Entry
          type: number
        faded_rows:
          default: 0.0
          description: Under variance weights, the faded count of rows; else 0.
          examples:
          - 0
          minimum: 0
          title: Faded Rows
          type: number
        n_fractional:
          default: 0
          description: Under a quasi family, the responses that are no count.
          examples:
          - 0
          exclusiveMaximum: 4611686018427387904
          minimum: 0
          title: N Fractional
          type: integer
      required:
      - n_rows
      - count
      - weight
      - squares
      - curvature
      - meat
      - deviance
      - pearson
      - largest_residual
      - largest_slope
      - largest_exposure
      - largest_entry
      title: TallyDocument
      type: object
    TermTest:
      properties:
        statistic:
          anyOf:
          - type: number
          - type: 'null'
          title: Statistic
          description: The Wald statistic.
          examples:
          - 12.3
        df:
          type: integer
          title: Df
          description: Its degrees of freedom.
          examples:
          - 2
        p_value:
          anyOf:
          - type: number
          - type: 'null'
          title: P Value
          description: The chance of a statistic this large, were the hypotheses true.
          examples:
          - 0.002
        p_value_f:
          anyOf:
          - type: number
          - type: 'null'
          title: P Value F
          description: 'With clusters: that chance by Hotelling''s F, which allows for their number. Else null.'
          examples:
          - 0.03
        df_denominator:
          anyOf:
          - type: integer
          - type: 'null'
          title: Df Denominator
          description: The F's denominator degrees of freedom.
          examples:
          - 10
        name:
          type: string
          title: Name
          description: The term.
          examples:
          - s(temp)
        edf:
          anyOf:
          - type: number
          - type: 'null'
          title: Edf
          description: A smooth's effective degrees of freedom; null for other terms.
          examples:
          - 3.7
        edf_by_level:
          anyOf:
          - additionalProperties:
              anyOf:
              - type: number
              - type: 'null'
            type: object
          - type: 'null'
          title: Edf By Level
          description: For a smooth by a category, each level's part of that.
          examples:
          - null
      type: object
      required:
      - statistic
      - df
      - p_value
      - name
      - edf
      title: TermTest
      description: The joint test that all of a term's coefficients are zero.
    TestResult:
      properties:
        model_id:
          type: string
          title: Model Id
          description: The model that answered.
          examples:
          - m_0664a1c2b3d4e5f60718293a
        version:
          type: integer
          title: Version
          description: The version that answered.
          examples:
          - 3
        statistic:
          anyOf:
          - type: number
          - type: 'null'
          title: Statistic
          description: The Wald statistic.
          examples:
          - 12.3
        df:
          type: integer
          title: Df
          description: Its degrees of freedom.
          examples:
          - 2
        p_value:
          anyOf:
          - type: number
          - type: 'null'
          title: P Value
          description: The chance of a statistic this large, were the hypotheses true.
          examples:
          - 0.002
        p_value_f:
          anyOf:
          - type: number
          - type: 'null'
          title: P Value F
          description: 'With clusters: that chance by Hotelling''s F, which allows for their number. Else null.'
          examples:
          - 0.03
        df_denominator:
          anyOf:
          - type: integer
          - type: 'null'
          title: Df Denominator
          description: The F's denominator degrees of freedom.
          examples:
          - 10
      type: object
      required:
      - model_id
      - version
      - statistic
      - df
      - p_value
      title: TestResult
      description: A joint Wald test of the hypotheses.
    TracePoint:
      description: The solver's state after one iteration.
      properties:
        iteration:
          description: Iterations done.
          examples:
          - 3
          title: Iteration
          type: integer
        residual:
          anyOf:
          - type: number
          - type: 'null'
          description: The estimated distance to the root, on the scale of solver.tol.
          examples:
          - 0.0004
          title: Residual
      required:
      - iteration
      - residual
      title: TracePoint
      type: object
    VersionEntry:
      properties:
        version:
          type: integer
          title: Version
          description: Its number.
          examples:
          - 3
        kind:
          type: string
          enum:
          - fit
          - empty
          - import
          - observe
          - rollback
          - refit
          - settings
          title: Kind
          description: What made it.
          examples:
          - observe
        created_at:
          type: string
          format: date-time
          title: Created At
          description: When it was made.
          examples:
          - '2026-03-01T12:00:00Z'
        n_obs:
          type: integer
          title: N Obs
          description: The rows that it has learnt in all.
          examples:
          - 1100
        n_accepted:
          anyOf:
          - type: integer
          - type: 'null'
          title: N Accepted
          description: For an observe, the rows learnt.
          examples:
          - 100
        n_dropped:
          anyOf:
          - type: integer
          - type: 'null'
          title: N Dropped
          description: For an observe, the rows left out.
          examples:
          - 0
        loss:
          anyOf:
          - type: number
          - type: 'null'
          title: Loss
          description: For an observe, the mean deviance of its rows before it learnt them.
          examples:
          - 1.13
        restores:
          anyOf:
          - type: integer
          - type: 'null'
          title: Restores
          description: For a rollback, the version that it equals.
          examples:
          - 2
        refitted:
          type: boolean
          title: Refitted
          description: Whether an automatic refit came with this observe.
          default: false
          examples:
          - false
      type: object
      required:
      - version
      - kind
      - created_at
      - n_obs
      - n_accepted
      - n_dropped
      - loss
      - restores
      title: VersionEntry
      description: One version, and what made it.
    Wear:
      additionalProperties: false
      description: How far the estimate has moved since each row was linearised. Vectors are in working coordinates.
      properties:
        n_fitted:
          description: The rows at the last whole fit.
          examples:
          - 100
          exclusiveMaximum: 4611686018427387904
          minimum: 0
          title: N Fitted
          type: integer
        n_tuned:
          description: The rows when the strengths were last chosen.
          examples:
          - 100
          exclusiveMaximum: 4611686018427387904
          minimum: 0
          title: N Tuned
          type: integer
        tuned_weight:
          description: Their weight.
          examples:
          - 100
          exclusiveMaximum: 1.0e+250
          minimum: 0
          title: Tuned Weight
          type: number
        doubt:
          anyOf:
          - enum:
            - unmeasured
            - grown
            - reweighted
            type: string
          - type: 'null'
          description: A reason for a refit that the sums do not show.
          examples:
          - null
          title: Doubt
        bend:
          description: The sum of the scores' absolute second derivatives.
          examples:
          - 300
          exclusiveMaximum: 1.0e+250
          minimum: 0
          title: Bend
          type: number
        curvature:
          description: The sum of their first derivatives, over the same rows.
          examples:
          - 300
          exclusiveMaximum: 1.0e+250
          minimum: 0
          title: Curvature
          type: number
        strain:
          description: The sum of curvature times the squared move of the linear predictor.
          examples:
          - 0
          exclusiveMaximum: 1.0e+250
          minimum: 0
          title: Strain
          type: number
        pull:
          description: Half of its gradient.
          examples:
          - - 0
            - 0
          items: {}
          title: Pull
          type: array
        own_strain:
          description: The same sum for the move of each coefficient alone.
          examples:
          - - 0
            - 0
          items: {}
          title: Own Strain
          type: array
        own_pull:
          description: Half of its derivative.
          examples:
          - - 0
            - 0
          items: {}
          title: Own Pull
          type: array
        low:
          description: Each column's least value.
          examples:
          - - 1
            - 0
          items: {}
          title: Low
          type: array
        high:
          description: Each column's greatest value.
          examples:
          - - 1
            - 1
          items: {}
          title: High
          type: array
        information:
          anyOf:
          - items: {}
            type: array
          - type: 'null'
          description: Each coefficient's at the last solve; null until it moves on.
          examples:
          - null
          title: Information
        mismatch:
          anyOf:
          - items: {}
            type: array
          - type: 'null'
          description: 'For a likelihood: its observed information less J.'
          examples:
          - null
          title: Mismatch
        missed:
          anyOf:
          - items: {}
            type: array
          - type: 'null'
          description: The score that J has missed through that.
          examples:
          - null
          title: Missed
        outside:
          description: The weight of the rows that lay outside a smooth's range.
          examples:
          - 0
          exclusiveMaximum: 1.0e+250
          minimum: 0
          title: Outside
          type: number
        far_outside:
          description: That of those that lay well outside it.
          examples:
          - 0
          exclusiveMaximum: 1.0e+250
          minimum: 0
          title: Far Outside
          type: number
      required:
      - n_fitted
      - n_tuned
      - tuned_weight
      - bend
      - curvature
      - strain
      - pull
      - own_strain
      - own_pull
      - low
      - high
      - information
      - outside
      - far_outside
      title: Wear
      type: object
  securitySchemes:
    key:
      type: http
      scheme: bearer
      description: An API key; needed once any key exists.
    browser:
      type: http
      scheme: basic
      description: An API key as the password.
security:
- key: []
- browser: []
- {}
